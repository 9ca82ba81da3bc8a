from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ranvier import _core
from ranvier._base.stream import Stream
from ranvier._data.recording import Recording, ours
from ranvier.decoders._framework.montage import Montage


@dataclass(slots=True)
class Decision:
    """What a stream made of one window.

    Attributes
    ----------
    label
        One of the decoder's ``classes_``, or None if the window was rejected. For a
        `GestureRegressor`, its outputs.
    confidence : float
        From 0 to 1. With a vote, the mean over the windows that voted for ``label``. It is 0
        for a window in which no channel changes, as from a dead sensor, and in the gesture
        decoders for any that is unlike their training.
    speed : float
        For proportional control: 1 at the effort of training, 2 at twice that. It is 0 for a
        rejected window, for the ``rest`` label, and in decoders that have no notion of effort.
    sample : int
        Where the window ended: it is the decoder's ``window_size_`` samples before this one.
    held : bool
        Whether a bad sample was replaced inside the window, which always rejects it.
    """

    label: Any
    confidence: float
    speed: float
    sample: int
    held: bool


class DecoderStream(Stream):
    """A decoder at work on a live signal. Get one from the decoder's ``stream`` method."""

    _native: "_core._DecisionStream"
    _gives_events = False  # and not a decision for every window

    def __init__(
        self, native: "_core._DecisionStream", labels: list[Any], montage: Montage
    ) -> None:
        self._native = native
        self._labels = (None, *labels)
        self._montage = montage

    def push(self, block: ArrayLike) -> list[Decision]:
        """Take the next ``(channels, samples)`` block, and decide each window that it completes.

        The decisions do not depend on how the signal is cut into blocks. A call that raises leaves
        the stream as it was.
        """
        if type(block) is not np.ndarray and isinstance(block := ours(block), Recording):
            block = self._montage.signal(block, "block")
        return self._native.push(block, Decision, self._labels)

    def _fall_asleep(self) -> None:
        """End the time for which a wake gesture has armed it, if it has one."""
        if isinstance(self._native, _core.ArmedStream):
            self._native.fall_asleep()
