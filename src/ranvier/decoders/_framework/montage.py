"""Checks of the signals that decoders are given."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ranvier import _core
from ranvier._base.types import Floats
from ranvier._data.channels import find_channels, numbered_channels, unit_gain
from ranvier._data.recording import Recording, ours
from ranvier._data.signal import rate_of

_TRANSPOSED = ", which looks like samples × channels: pass its transpose"


@dataclass(frozen=True)
class Montage:
    """What a decoder takes. It has names and units only if it was trained on recordings."""

    fs: float
    n_channels: int
    channel_names: list[str] | None
    units: list[str] | None

    @classmethod
    def of(cls, trial: Any, fs: float) -> Self:
        if isinstance(trial := ours(trial), Recording):
            return cls(fs, len(trial.data), list(trial.channel_names), list(trial.units))
        shape = _core.as_real(trial, "trial 0").shape
        if len(shape) != 2:
            raise ValueError(f"trial 0 must be (channels, samples), got shape {shape}")
        return cls(fs, shape[0], None, None)

    @property
    def n_filtered(self) -> int:
        """A decoder's filter leaves any channels after these raw."""
        return self.n_channels

    def signal(self, x: Any, name: str, size: int = 0) -> Floats:
        """``x`` as ``(n_channels, size or more)``, with its channels in our order and units."""
        x = ours(x)
        signal = self._matched(x, name) if isinstance(x, Recording) else _core.as_real(x, name)
        if signal.ndim == 1 and self.n_channels == 1:
            signal = signal[np.newaxis]
        if signal.ndim != 2:
            raise ValueError(f"{name} must be (channels, samples), got shape {signal.shape}")
        rows, columns = signal.shape
        if rows != self.n_channels:
            hint = _TRANSPOSED if columns == self.n_channels else ""
            raise ValueError(
                f"{name} must have {self.n_channels} channels, got shape {signal.shape}{hint}"
            )
        if columns < size:
            hint = _TRANSPOSED if rows >= size else ""
            raise ValueError(
                f"{name} is shorter than one window of {size} samples, "
                f"which is {size / self.fs:g} seconds: got shape {signal.shape}{hint}"
            )
        return signal

    def trials(self, trials: Iterable[Any], size: int = 0) -> list[Floats]:
        return [self.signal(x, f"trial {i}", size) for i, x in enumerate(trial_list(trials))]

    def _matched(self, recording: Recording, name: str) -> Floats:
        rate_of(recording, self.fs, name)
        if recording.gaps:
            raise ValueError(
                f"{name} has gaps, which no window may span; pass each of its segments()"
            )
        rows, gains = self.match(recording.channel_names, recording.units, name)
        data: Floats = recording.data[rows]
        return data if gains is None else data * gains

    def match_source(self, names: list[str], units: list[str]) -> tuple[Any, Floats | None]:
        """As `match`. Numbers stand in where a file had no names, and bind the decoder to none."""
        montage, numbered = self, numbered_channels(self.n_channels)
        if self.channel_names == numbered and numbered[0] not in names:
            montage = replace(self, channel_names=None)
        if montage.channel_names is None and len(names) != self.n_channels:
            raise ValueError(
                f"the decoder takes {self.n_channels} channels and has no names for them, but "
                f"the source has {names}"
            )
        return montage.match(names, units, "the source")

    def match(self, names: list[str], units: list[str], name: str) -> tuple[Any, Floats | None]:
        """The index of our channels among these, and if units differ, a column of their gains."""
        rows: Any = slice(None)
        try:
            if self.channel_names not in (None, names):
                rows = find_channels(self.channel_names or [], names)
                units = [units[row] for row in rows]
            if self.units in (None, units):
                return rows, None
            return rows, np.array([*map(unit_gain, units, self.units or [])])[:, np.newaxis]
        except ValueError as error:
            raise ValueError(f"{name} does not fit the decoder: {error}") from None


def trial_list(trials: Any) -> list[Any]:
    trials = ours(trials)
    plain = isinstance(trials, np.ndarray) and trials.dtype != object
    if isinstance(trials, Recording) or (plain and trials.ndim != 3):
        raise ValueError(
            "trials must be Epochs, a list of (channels, samples) arrays or one (trials, channels, "
            f"samples) array, got shape {np.shape(trials)}; for a single trial, pass [trial]"
        )
    if not (listed := list(map(ours, trials))):
        raise ValueError("there are no trials")
    return listed


def refuse_all_flat(signals: Iterable[Floats]) -> None:
    if all(np.all(x == x[:, :1]) for x in signals):
        raise ValueError("every channel of every trial is flat; is the sensor connected?")
