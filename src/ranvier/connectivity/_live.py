from typing import Any

from numpy.typing import ArrayLike

from ranvier import _core
from ranvier._base.arguments import count, positive
from ranvier._base.sections import PASS_ALL
from ranvier._base.stream import Stream
from ranvier._base.types import Floats, OnBad
from ranvier.connectivity._measures import native_options


class StreamPairwise(Stream):
    """`pairwise` over a sliding window of a live signal, as for neurofeedback.

    Overlapping windows share their work for ``"pearson"``, ``"cosine"``, ``"mi_linear"``, and
    ``"correntropy"`` with a given ``sigma``. A step then costs little more than its new samples,
    and the result equals `pairwise` of the window to rounding, however long the stream runs.

    Parameters
    ----------
    measure : str
    n_channels : int
    size, step : int
        The window, and the distance between windows, in samples.
    fs : float
        Needed for a ``band``.
    sos : (n_sections, 6) array
        A filter to run on the signal first, as `ranvier.filters.StreamFilter` would.
    on_bad : "raise" or "hold"
        As for `ranvier.filters.StreamFilter`.
    **options
        The measure's own.
    """

    _native: _core.PairwiseStream

    def __init__(
        self,
        measure: str,
        n_channels: int,
        size: int,
        step: int,
        *,
        fs: float | None = None,
        sos: ArrayLike | None = None,
        on_bad: OnBad = "raise",
        **options: Any,
    ) -> None:
        rate = None if fs is None else positive(fs, "fs")
        self._native = _core.PairwiseStream(
            _core.MeasureSpec(measure, native_options(measure, rate, options)),
            PASS_ALL if sos is None else sos,
            count(n_channels, "n_channels"),
            count(size, "size"),
            count(step, "step"),
            str(on_bad),
        )

    def push(self, block: ArrayLike) -> Floats:
        """Take the next ``(channels, samples)`` block, and give a matrix for each window it ends.

        The result is ``(windows, channels, channels)``, and often has no windows.
        """
        return self._native.push(block)
