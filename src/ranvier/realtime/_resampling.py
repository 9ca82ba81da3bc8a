"""Bringing a live signal to a decoder's rate, with its times and its bad samples."""

import math
from fractions import Fraction

import numpy as np

from ranvier._base.types import Floats
from ranvier._data.gaps import spans_of
from ranvier.filters import StreamResampler

_LARGEST_TERM = 4096  # of the ratio; it leaves the rate right to about one part in 10,000
_LARGEST_GOOD = 1e30  # as for the streams' on_bad


class RateChange:
    """Output and input begin at the same moment, so each output comes `delay` inputs late.

    An output that rests on a bad input is NaN.
    """

    def __init__(self, old_fs: float, new_fs: float, n_channels: int) -> None:
        slower, faster = sorted((old_fs, new_fs))
        if faster > _LARGEST_TERM * slower:
            raise ValueError(f"{old_fs:g} Hz is too far from {new_fs:g} Hz to be resampled")
        ratio = Fraction(slower / faster).limit_denominator(_LARGEST_TERM)
        self._up, self._down = (ratio if new_fs < old_fs else 1 / ratio).as_integer_ratio()
        self._resampler = StreamResampler(self._up, self._down, n_channels, on_bad="hold")
        self._lead = round(self._resampler.delay)  # outputs from before the first input
        self._n_in = self._n_out = 0
        self._spoilt_until = 0
        self.delay = self._lead * self._down / self._up

    def process(self, data: Floats) -> Floats:
        resampled = self._resampler.process(data)
        first = self._n_out
        resampled[:, : max(self._spoilt_until - first, 0)] = np.nan
        is_good = np.abs(data) <= _LARGEST_GOOD
        if not is_good.all():
            for start, stop in zip(*spans_of(np.asarray(~is_good.all(axis=0))), strict=True):
                begin = math.ceil((self._n_in + start) * self._up / self._down)
                reach = (self._n_in + stop - 1) * self._up + len(self._resampler.taps) - 1
                self._spoilt_until = int(reach // self._down) + 1
                resampled[:, begin - first : self._spoilt_until - first] = np.nan
        self._n_in += data.shape[1]
        self._n_out += resampled.shape[1]
        return resampled[:, max(self._lead - first, 0) :]

    def input_index(self, output_index: float) -> float:
        return (output_index + self._lead - self._resampler.delay) * self._down / self._up

    def output_index(self, input_index: float) -> float:
        return input_index * self._up / self._down + self._resampler.delay - self._lead


class SameRate:
    """What stands in for a `RateChange` when none is needed."""

    delay = 0.0

    def process(self, data: Floats) -> Floats:
        return data

    def input_index(self, output_index: float) -> float:
        return output_index

    def output_index(self, input_index: float) -> float:
        return input_index
