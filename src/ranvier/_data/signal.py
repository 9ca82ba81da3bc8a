"""What `Recording` and `Epochs` share, and what array code asks of an argument that may be one."""

import sys
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ranvier import _core
from ranvier._base.arguments import agreed_rate, count, positive, round_half_up
from ranvier._base.types import Floats, Indices
from ranvier._data.channels import find_channels, numbered_channels

Channels = str | int | Iterable[str | int]


def _per_channel(values: Iterable[str], n: int, name: str, shape: tuple[int, ...]) -> list[str]:
    texts = [values] if isinstance(values, str) else [str(value) for value in values]
    if len(texts) != n:
        hint = ", which looks transposed" if len(texts) == shape[-1] else ""
        raise ValueError(f"there are {len(texts)} {name} for data of shape {shape}{hint}")
    return texts


class Signal:
    """Data whose last two axes are channels and samples."""

    def __init__(
        self,
        data: ArrayLike,
        axes: tuple[str, ...],
        fs: float,
        channel_names: Iterable[str] | None,
        units: str | Iterable[str],
    ) -> None:
        self.data: Floats = _core.as_real(data, "data")
        shape = self.data.shape
        if len(shape) != len(axes):
            raise ValueError(f"data must be ({', '.join(axes)}), got shape {shape}")
        self.fs = positive(fs, "fs")
        n = shape[-2]
        names = numbered_channels(n) if channel_names is None else channel_names
        self.channel_names = _per_channel(names, n, "channel names", shape)
        if repeated := [name for name, k in Counter(self.channel_names).items() if k > 1]:
            raise ValueError(f"channel names must differ, but {repeated} are repeated")
        self.units = _per_channel(
            [units] * n if isinstance(units, str) else units, n, "units", shape
        )

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self.data, dtype=dtype, copy=copy)

    def _picked(self, channels: Channels) -> tuple[Floats, dict[str, Any]]:
        names, n = self.channel_names, len(self.channel_names)
        single = isinstance(channels, str) or not isinstance(channels, Iterable)
        asked: Any = [channels] if single else list(channels)  # type: ignore[arg-type]
        if any(isinstance(channel, bool | np.bool_) for channel in asked):
            raise TypeError("give channels by name or index, not as a mask")
        wanted = [
            c if isinstance(c, str) else names[count(c, "a channel's index", -n, n - 1)]
            for c in asked
        ]
        rows = find_channels(wanted, names)
        return self.data[..., rows, :], self._description(rows)

    def _description(self, rows: Iterable[int] | None = None) -> dict[str, Any]:
        rows = range(len(self.units)) if rows is None else list(rows)
        return {
            "fs": self.fs,
            "channel_names": [self.channel_names[row] for row in rows],
            "units": [self.units[row] for row in rows],
        }


def is_from_mne(x: Any) -> bool:
    """Whether this is its ``Raw`` or ``Epochs``. Whoever holds one has imported MNE."""
    if not hasattr(type(x), "ch_names") or (mne := sys.modules.get("mne")) is None:
        return False
    return isinstance(x, mne.io.BaseRaw | mne.BaseEpochs)


def rate_of(x: Any, fs: Any, name: str) -> float | None:
    """``fs``, or the rate of a signal or a list of them. They must agree if there are both."""
    first = x[0] if isinstance(x, list) and x else x
    # By attribute and not by type, so that the rate of a user's own kind of array is checked too.
    # A table's column of that name is no rate.
    if (known := getattr(first, "fs", None)) is not None and np.ndim(known) == 0:
        return agreed_rate(known, fs, name)
    if is_from_mne(first):
        return agreed_rate(first.info["sfreq"], fs, name)
    return None if fs is None else positive(fs, "fs")


def stated_rate(x: Any, fs: Any, name: str) -> float:
    """``fs``, which must be given, and must be the signal's rate if that is known."""
    rate = positive(fs, "fs")
    rate_of(x, rate, name)
    return rate


def to_samples(seconds: ArrayLike, fs: float, name: str) -> Indices:
    values = np.multiply(_core.as_real(seconds, name), fs, dtype=np.float64)
    if not (np.abs(values) < 2**40).all():
        raise ValueError(f"{name} must be finite, and in seconds")
    return np.asarray(round_half_up(values), np.intp)


def channel_names_of(x: Any) -> list[str] | None:
    if is_from_mne(x):
        kinds = zip(x.ch_names, x.get_channel_types(), strict=True)
        return [name for name, kind in kinds if kind != "stim"]
    return x.channel_names if isinstance(x, Signal) else None


def check_finite(signal: Floats) -> Floats:
    """Of one channel, ``(channels, samples)`` or ``(epochs, channels, samples)``."""
    finite = np.isfinite(np.atleast_2d(signal)).all(axis=-1)
    if finite.all():
        return signal
    *epoch, channel = np.argwhere(~finite)[0]
    place = f"X[{epoch[0]}, {channel}, :]" if epoch else f"channel {channel}"
    raise ValueError(f"{place} holds NaN or infinity")
