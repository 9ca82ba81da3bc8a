"""A continuous signal with its rate, channel names and events, and the epochs cut from it."""

import warnings
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import compress, pairwise
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from ranvier import _core
from ranvier._base.arguments import count, nearest, number, positive, same_rate
from ranvier._base.types import Floats
from ranvier._data.channels import find_channels, numbered_channels, unit_gain

Channels = str | int | Iterable[str | int]

IN_GAP = "in a gap: "  # before the label of an event whose signal was lost


@dataclass(frozen=True, slots=True)
class Event:
    """Something that happened ``onset`` seconds after the first sample."""

    onset: float
    label: Any
    _: KW_ONLY
    duration: float = 0.0


@dataclass(frozen=True, slots=True)
class Gap:
    """Signal that is missing just before ``sample``: ``duration`` seconds, or NaN if not known."""

    sample: int
    duration: float


def _per_channel(values: Iterable[str], n: int, name: str, shape: tuple[int, ...]) -> list[str]:
    texts = [values] if isinstance(values, str) else [str(value) for value in values]
    if len(texts) != n:
        hint = ", which looks transposed" if len(texts) == shape[-1] else ""
        raise ValueError(f"there are {len(texts)} {name} for data of shape {shape}{hint}")
    return texts


class _Signal:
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


class Recording(_Signal):
    """A continuous signal. A decoder that is given one checks its rate and matches its channels.

    Attributes
    ----------
    data : (channels, samples) array
    fs : float
    channel_names : list of str
        By default ``ch1``, ``ch2``, ...
    events : list of `Event`
        In order of onset.
    units : list of str
        One for each channel, or empty where it is not known.
    gaps : list of `Gap`
        Where signal is missing. ``data`` holds only what was recorded, and onsets count only that.
    info : dict
        What else the file said. ``info["speller"]`` has `P300Speller`'s ``matrix`` and ``codes``.
    """

    def __init__(
        self,
        data: ArrayLike,
        fs: float,
        channel_names: Iterable[str] | None = None,
        *,
        events: Iterable[Event] = (),
        units: str | Iterable[str] = "",
        gaps: Iterable[Gap] = (),
        info: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(data, ("channels", "samples"), fs, channel_names, units)
        self.info = dict(info or {})
        self.events = list(events)
        if not all(isinstance(event, Event) for event in self.events):
            raise TypeError("events must be ranvier.Event objects: Event(onset, label)")
        self.events.sort(key=lambda event: number(event.onset, "an event's onset"))
        last = self.data.shape[1] - 1
        self.gaps = sorted(gaps, key=lambda gap: count(gap.sample, "a gap's sample", 1, last))

    @property
    def duration(self) -> float:
        """In seconds."""
        return float(self.data.shape[1] / self.fs)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        if self.gaps:
            warnings.warn(
                "the recording has gaps, and is taken as if unbroken; pass each of its "
                "segments(), or its data to say that you mean it",
                stacklevel=3,
            )
        return super().__array__(dtype, copy)

    def pick(self, channels: Channels) -> "Recording":
        """These channels, by name or index, in this order."""
        data, description = self._picked(channels)
        return Recording(data, events=self.events, gaps=self.gaps, info=self.info, **description)

    def segments(self) -> list["Recording"]:
        """The unbroken stretches between the gaps, each with its own events."""
        cuts = sorted({gap.sample for gap in self.gaps})
        events: list[list[Event]] = [[] for _ in range(len(cuts) + 1)]
        starts = [0, *cuts]
        for event in self.events:
            at = bisect_right(cuts, nearest(event.onset * self.fs))
            events[at].append(replace(event, onset=event.onset - starts[at] / self.fs))
        return [
            Recording(self.data[:, start:stop], events=own, info=self.info, **self._description())
            for (start, stop), own in zip(
                pairwise([*starts, self.data.shape[1]]), events, strict=True
            )
        ]

    def to_mne(self) -> Any:
        """An ``mne.io.RawArray`` in volts, with the events and the gaps as annotations."""
        from ranvier._data.mne_objects import to_raw

        return to_raw(self)

    @staticmethod
    def from_mne(raw: Any) -> "Recording":
        """From MNE's ``Raw``, in µV. Annotations and stimulus channels become events."""
        from ranvier._data.mne_objects import from_raw

        return from_raw(raw)

    def _holds(self, starts: ArrayLike, size: int) -> np.ndarray:
        """Whether ``size`` samples from each start lie inside, with no gap among them."""
        first, cuts = np.asarray(starts), [gap.sample for gap in self.gaps]
        unbroken = np.searchsorted(cuts, first, "right") == np.searchsorted(cuts, first + size)
        return np.asarray(unbroken & (first >= 0) & (first <= self.data.shape[1] - size))

    def epochs(
        self, labels: Iterable[Any] | Mapping[Any, Any] | None = None, *, start: float, stop: float
    ) -> "Epochs":
        """The signal from ``start`` up to ``stop`` seconds after each event, to the nearest sample.

        ``labels`` chooses the events, all by default; a mapping renames them too. An epoch that
        would run off the recording, or across a gap, is left out, with a warning.
        """
        offset = nearest(number(start, "start") * self.fs)
        size = nearest((number(stop, "stop") - start) * self.fs)
        if size < 1:
            raise ValueError(f"stop must be a sample or more after start, got {start} to {stop} s")
        present = list(dict.fromkeys(event.label for event in self.events))
        if not isinstance(labels, Mapping):
            single = isinstance(labels, str) or not isinstance(labels, Iterable | None)
            usable = [label for label in present if not str(label).startswith(IN_GAP)]
            asked: Any = [labels] if single else usable if labels is None else labels
            labels = {label: label for label in asked}
        events = [event for event in self.events if event.label in labels]
        if not events:
            raise ValueError(f"no event is labelled one of {list(labels)}; there are {present}")
        if absent := [label for label in labels if label not in present]:
            warnings.warn(f"no event is labelled {absent}; there are {present}", stacklevel=2)

        cuts = [(nearest(event.onset * self.fs) + offset, labels[event.label]) for event in events]
        inside = list(compress(cuts, self._holds([at for at, _ in cuts], size)))
        problem = f"epochs from {start} to {stop} s run off the {self.duration:g} s recording"
        problem += " or across a gap" * bool(self.gaps)
        if not inside:
            raise ValueError(f"all {problem}")
        if len(inside) < len(cuts):
            warnings.warn(
                f"left out {len(cuts) - len(inside)} of {len(cuts)}: {problem}", stacklevel=2
            )
        data = np.array([self.data[:, at : at + size] for at, _ in inside])
        kept = [label for _, label in inside]
        return Epochs(data, kept, start=offset / self.fs, **self._description())

    def __repr__(self) -> str:
        return (
            f"<Recording: {len(self.data)} channels, {self.duration:g} s at {self.fs:g} Hz, "
            f"{len(self.events)} events{f', {len(self.gaps)} gaps' * bool(self.gaps)}>"
        )


class Epochs(_Signal):
    """Equally long, labelled pieces of signal. Every function here takes them as an array.

    An integer index gives one as a `Recording`; a slice, mask or list of indices gives `Epochs`.

    Attributes
    ----------
    data : (epochs, channels, samples) array
    labels : (epochs,) array
    start : float
        The time of an epoch's first sample, in seconds after its event.
    fs, channel_names, units
        As in `Recording`.
    """

    def __init__(
        self,
        data: ArrayLike,
        labels: ArrayLike,
        fs: float,
        channel_names: Iterable[str] | None = None,
        *,
        units: str | Iterable[str] = "",
        start: float = 0.0,
    ) -> None:
        super().__init__(data, ("epochs", "channels", "samples"), fs, channel_names, units)
        self.start = number(start, "start")
        self.labels = np.asarray(labels)
        if self.labels.shape != (len(self),):
            raise ValueError(f"expected {len(self)} labels, got shape {self.labels.shape}")

    @staticmethod
    def concatenate(parts: Iterable["Epochs"]) -> "Epochs":
        """All the epochs in turn, with the channels and units of the first, matched by name."""
        parts = list(parts)
        if not parts:
            raise ValueError("there are no epochs to concatenate")
        first, *rest = parts
        pieces = [first.data]
        for part in (part.pick(first.channel_names) for part in rest):
            if not same_rate(part.fs, first.fs):
                raise ValueError(f"cannot join epochs at {first.fs:g} Hz and at {part.fs:g} Hz")
            if (sizes := (first.data.shape[2], part.data.shape[2]))[0] != sizes[1]:
                raise ValueError(f"cannot join epochs of {sizes[0]} and of {sizes[1]} samples")
            if nearest((part.start - first.start) * first.fs):
                raise ValueError(
                    f"cannot join epochs that start at {first.start:g} s and at {part.start:g} s"
                )
            gains = np.array([*map(unit_gain, part.units, first.units)], part.data.dtype)
            pieces.append(part.data * gains[:, np.newaxis])
        labels = np.concatenate([part.labels for part in parts])
        return Epochs(np.concatenate(pieces), labels, start=first.start, **first._description())

    def pick(self, channels: Channels) -> "Epochs":
        """These channels, by name or index, in this order."""
        data, description = self._picked(channels)
        return Epochs(data, self.labels, start=self.start, **description)

    def to_mne(self) -> Any:
        """An ``mne.EpochsArray`` in volts, with the labels as event_id."""
        from ranvier._data.mne_objects import to_epochs

        return to_epochs(self)

    @staticmethod
    def from_mne(epochs: Any) -> "Epochs":
        """From MNE's ``Epochs``, in µV, labelled with the names in their ``event_id``."""
        from ranvier._data.mne_objects import from_epochs

        return from_epochs(epochs)

    def __len__(self) -> int:
        return len(self.data)

    def __iter__(self) -> Iterator[Recording]:
        return (self[index] for index in range(len(self)))

    @overload
    def __getitem__(self, index: int | np.integer[Any]) -> Recording: ...
    @overload
    def __getitem__(self, index: slice | Sequence[int] | np.ndarray) -> "Epochs": ...
    def __getitem__(self, index: Any) -> "Recording | Epochs":
        if isinstance(index, tuple):
            raise TypeError("Epochs take one index; use .pick for channels, or index .data")
        if isinstance(index, int | np.integer):
            return Recording(self.data[index], **self._description())
        return Epochs(self.data[index], self.labels[index], start=self.start, **self._description())

    def __repr__(self) -> str:
        n, channels, samples = self.data.shape
        counts = dict(Counter(self.labels.tolist()))
        return (
            f"<Epochs: {n} of {channels} channels × {samples} samples at {self.fs:g} Hz, {counts}>"
        )
