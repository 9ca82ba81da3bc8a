"""sEMG and a slower gyroscope as one signal, with each gyroscope sample held until the next."""

import math
from dataclasses import dataclass
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from ranvier._base.sections import PASS_ALL
from ranvier._base.types import Floats, Indices, OnBad
from ranvier._data.recording import Recording, ours
from ranvier._data.signal import rate_of
from ranvier._data.trial_sets import is_pair
from ranvier.decoders._framework.front_end import filter_signal
from ranvier.decoders._framework.live import Decision, DecoderStream
from ranvier.decoders._framework.montage import Montage

_MOST_LEAD = 10.0  # seconds by which one live sensor may be ahead of the other
_MOST_MISMATCH = 0.25  # of a trial's two durations, as a share of the longer


def is_gyro(channel: str) -> bool:
    return channel.lower().startswith("gyro")


@dataclass(frozen=True)
class PairMontage(Montage):
    """The last ``n_axes`` channels are the gyroscope's."""

    gyro_fs: float
    n_axes: int

    @classmethod
    def of_pair(cls, trial: Any, fs: float, gyro_fs: float) -> Self:
        if is_pair(trial):
            axes = trial[1] if np.ndim(trial[1]) != 1 else [trial[1]]
            emg, gyro = Montage.of(trial[0], fs), Montage.of(axes, gyro_fs)
            named = emg.channel_names and gyro.channel_names
            names = [*(emg.channel_names or []), *(gyro.channel_names or [])] if named else None
            units = [*(emg.units or []), *(gyro.units or [])] if named else None
            return cls(fs, emg.n_channels + gyro.n_channels, names, units, gyro_fs, gyro.n_channels)
        given = trial.channel_names if isinstance(trial, Recording) else []
        of_gyro = [is_gyro(name) for name in given]
        if all(of_gyro) or not any(of_gyro):
            raise ValueError(
                "a trial must be a pair (emg, gyro), or a Recording of sEMG with channels named "
                "gyro_x and so on"
            )
        ordered = trial.pick(given[row] for row in np.argsort(of_gyro, kind="stable"))
        return cls(fs, len(given), ordered.channel_names, ordered.units, gyro_fs, sum(of_gyro))

    @property
    def n_filtered(self) -> int:
        return self.n_channels - self.n_axes

    def parts(self) -> tuple[Montage, Montage]:
        n, names, units = self.n_filtered, self.channel_names, self.units
        return (
            Montage(self.fs, n, names and names[:n], units and units[:n]),
            Montage(self.gyro_fs, self.n_axes, names and names[n:], units and units[n:]),
        )

    def latest(self, emg_samples: Any) -> Indices:
        """The gyroscope's latest sample at each of these."""
        return np.asarray(np.multiply(emg_samples, self.gyro_fs) // self.fs, np.intp)

    def covered(self, n_gyro: int) -> int:
        """How many sEMG samples go with so many of the gyroscope."""
        n = math.ceil(n_gyro * self.fs / self.gyro_fs)
        return n - int(self.latest(n - 1) >= n_gyro)

    def signal(self, x: Any, name: str, size: int = 0) -> Floats:
        if not is_pair(x := ours(x)):
            rate_of(x, self.fs, name)
            if not isinstance(x, Recording) and np.shape(x)[:1] != (self.n_channels,):
                raise ValueError(f"{name} must be a pair (emg, gyro), got shape {np.shape(x)}")
            return super().signal(x, name, size)
        of_emg, of_gyro = self.parts()
        emg, gyro = of_emg.signal(x[0], name, size), of_gyro.signal(x[1], f"{name}'s gyroscope")
        n, longer = sorted([emg.shape[1], self.covered(gyro.shape[1])])
        if n < size or longer - n > max(_MOST_MISMATCH * longer, 2 * self.fs / self.gyro_fs):
            raise ValueError(
                f"{name} has {emg.shape[1] / self.fs:g} s of sEMG at {self.fs:g} Hz, but "
                f"{gyro.shape[1] / self.gyro_fs:g} s of gyroscope at {self.gyro_fs:g} Hz"
            )
        return np.vstack([emg[:, :n], gyro[:, self.latest(np.arange(n))]])


class GyroStream(DecoderStream):
    """A `GyroGestureDecoder` at work on its two live signals."""

    _montage: PairMontage
    _emg: Floats
    _gyro: Floats

    def __init__(self, merged: DecoderStream, on_bad: OnBad) -> None:
        vars(self).update(vars(merged))
        self._parts, self._refuses_bad = self._montage.parts(), on_bad == "raise"
        self.reset()

    def reset(self) -> None:
        """Forget all input, as if newly made."""
        super().reset()
        # What has come but not been used. Never changed in place, so copies may share them.
        self._emg, self._gyro = (np.empty((part.n_channels, 0)) for part in self._parts)
        self._emg_used = self._gyro_used = 0

    def push(self, block: ArrayLike | None = None, gyro: ArrayLike | None = None) -> list[Decision]:
        """Take the next sEMG, the next gyroscope samples, or both, in blocks of any sizes.

        A window is decided once both sensors have reached its end, so the decisions do not depend
        on which comes first. Instead, every ``block`` may hold all the channels, with the
        gyroscope's repeated up to the rate of the sEMG.
        """
        montage = self._montage
        if gyro is None and is_pair(block):
            block, gyro = cast(tuple[ArrayLike, ArrayLike], block)
        if gyro is None and block is not None and self._is_merged(block):
            if self._emg.size or self._gyro.size or self._emg_used:
                raise ValueError("this stream has been given its sensors apart; keep doing so")
            return super().push(block)
        emg = self._extended(self._emg, block, self._parts[0], "block")
        axes = self._extended(self._gyro, gyro, self._parts[1], "gyro")
        first = self._emg_used
        end = min(first + emg.shape[1], montage.covered(self._gyro_used + axes.shape[1]))
        spent = min(int(montage.latest(end)) - self._gyro_used, axes.shape[1])
        emg_left, axes_left = emg[:, end - first :], axes[:, spent:]
        for name, left, part in zip(
            ("sEMG", "gyroscope"), (emg_left, axes_left), self._parts, strict=True
        ):
            if left.shape[1] > _MOST_LEAD * part.fs:
                raise ValueError(f"the {name} is over {_MOST_LEAD:g} s ahead of the other sensor")
        held = axes[:, montage.latest(np.arange(first, end)) - self._gyro_used]
        decisions = super().push(np.concatenate([emg[:, : end - first], held]))
        self._emg, self._gyro, self._emg_used = emg_left, axes_left, end
        self._gyro_used += spent
        return decisions

    def _is_merged(self, block: ArrayLike) -> bool:
        n_rows, n = (np.shape(block) or (0,))[0], self._montage.n_channels
        return np.ndim(block) == 2 and (
            n_rows >= n if isinstance(block, Recording) else n_rows == n
        )

    def _extended(
        self, waiting: Floats, block: ArrayLike | None, part: Montage, name: str
    ) -> Floats:
        if block is None:
            return waiting
        signal = part.signal(block, name)
        if self._refuses_bad:  # now, or it would wait here and refuse every later block
            filter_signal(PASS_ALL, signal, name)
        return np.concatenate([waiting, signal], axis=1)
