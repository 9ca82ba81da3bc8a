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
    """

    turn: float
    mirrored: bool
    reversed_leads: tuple[int, ...]
    n_gestures: int
    adapted: bool
    reason: str | None

    @property
    def changed(self) -> bool:
        """False if the new decoder decides exactly as the old one does."""
        return bool(self.turn or self.mirrored or self.reversed_leads or self.adapted)

    def __str__(self) -> str:
        sentences = []
        if self.mirrored:
            sentences.append(f"The ring is mirrored: what was channel 0 is now at {self.turn:g}.")
        elif self.turn:
            sentences.append(f"The ring is turned by {self.turn:+g} channels.")
        if self.reversed_leads:
            channels = ", ".join(map(str, self.reversed_leads))
            sentences.append(f"The leads of channel {channels} are reversed, counting from 0.")
        if self.adapted:
            sentences.append(f"The decoder is adapted to the {self.n_gestures} classes seen.")
        else:
            what = "Nothing else" if sentences else "Nothing"
            sentences.append(f"{what} is changed, since {self.reason}.")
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
        )
