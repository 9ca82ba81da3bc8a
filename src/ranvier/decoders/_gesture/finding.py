from dataclasses import dataclass
from typing import Any, Self

from ranvier._base.arguments import count, number


@dataclass(frozen=True, kw_only=True)
class Recalibration:
    """What `GestureDecoder.recalibrate` found. Printing it says so in words.

    Attributes
    ----------
    turn : float
        In channels: what channel ``c`` saw in training, channel ``c + turn`` sees now, counting
        around the ring.
    mirrored : bool
        The ring runs the other way, so that it is channel ``turn - c``.
    reversed_leads : tuple of int
        The channels whose sign has changed, from 0. Reversing all the others would look the same.
    n_gestures : int
        How many classes the signal held, rest included.
    adapted : bool
        Whether the classes were moved toward the new signal, beyond those three corrections.
    reason : str
        Why they were not, or None.
    left_out : tuple of int
        The trials that were not used: hum or the like, or not the gesture of their label.
    """

    turn: float
    mirrored: bool
    reversed_leads: tuple[int, ...]
    n_gestures: int
    adapted: bool
    reason: str | None
    left_out: tuple[int, ...]

    @property
    def changed(self) -> bool:
        """False if the new decoder decides exactly as the old one does."""
        return bool(self.turn or self.mirrored or self.reversed_leads or self.adapted)

    def __str__(self) -> str:
        sentences = []
        if self.left_out:
            trials = ", ".join(map(str, self.left_out))
            sentences.append(
                f"Trial {trials} is left out, counting from 0, as faulty or not as labelled."
            )
        if self.mirrored:
            sentences.append(f"The ring is mirrored, and then turned by {self.turn:+g} channels.")
        elif self.turn:
            sentences.append(f"The ring is turned by {self.turn:+g} channels.")
        if self.reversed_leads:
            channels = ", ".join(map(str, self.reversed_leads))
            sentences.append(f"The leads of channel {channels} are reversed, counting from 0.")
        if not (self.turn or self.mirrored or self.reversed_leads):
            sentences.append("No move of the electrodes was found.")
        if self.adapted:
            sentences.append(f"The decoder is adapted to the {self.n_gestures} classes seen.")
        else:
            sentences.append(f"The classes are not adapted, since {self.reason}.")
        return " ".join(sentences)

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        return cls(
            turn=number(state["turn"], "turn"),
            mirrored=bool(state["mirrored"]),
            reversed_leads=tuple(count(c, "a channel", 0) for c in state["reversed_leads"]),
            n_gestures=count(state["n_gestures"], "n_gestures", 0),
            adapted=bool(state["adapted"]),
            reason=None if state["reason"] is None else str(state["reason"]),
            left_out=tuple(count(trial, "a trial", 0) for trial in state["left_out"]),
        )
