"""A continuous signal with its rate, channel names and events, and the epochs cut from it."""

import warnings
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import compress, pairwise
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from ranvier._base.arguments import count, nearest, number, same_rate
from ranvier._base.types import Floats
from ranvier._data import mne_objects
from ranvier._data.channels import unit_gain
from ranvier._data.events import IN_GAP, Event, Gap
from ranvier._data.gaps import close_up, gaps_after_cut, spans_of
from ranvier._data.signal import Channels, Signal, is_from_mne


class Recording(Signal):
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

    _origins: Mapping[str, str] = {}  # of a file's rate, units and events, for `ranvier info`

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
        return mne_objects.to_raw(self, self.events, self.gaps, self.info)

    @staticmethod
    def from_mne(raw: Any) -> "Recording":
        """From MNE's ``Raw``, in µV. Annotations and stimulus channels become events."""
        return from_raw(raw)

    def _holds(self, starts: ArrayLike, size: int) -> np.ndarray:
        """Whether ``size`` samples from each start lie inside, with no gap among them."""
        first, cuts = np.asarray(starts), [gap.sample for gap in self.gaps]
        unbroken = np.searchsorted(cuts, first, "right") == np.searchsorted(cuts, first + size)
        return np.asarray(unbroken & (first >= 0) & (first <= self.data.shape[1] - size))

    def _unbroken(self, first: int, end: int) -> list[tuple[int, int]]:
        """The samples from ``first`` up to ``end``, kept inside and cut at each gap."""
        cuts = [gap.sample for gap in self.gaps if first < gap.sample < end]
        return list(pairwise([max(first, 0), *cuts, min(end, self.data.shape[1])]))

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


class Epochs(Signal):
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
        parts = list(map(ours, parts))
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
        return mne_objects.to_epochs(self, self.labels, self.start)

    @staticmethod
    def from_mne(epochs: Any) -> "Epochs":
        """From MNE's ``Epochs``, in µV, labelled with the names in their ``event_id``."""
        return Epochs(**mne_objects.epochs_arguments(epochs))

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


def ours(x: Any) -> Any:
    """MNE's ``Raw`` and ``Epochs`` as `Recording` and `Epochs`, and anything else as it is."""
    if not is_from_mne(x):
        return x
    return Epochs.from_mne(x) if hasattr(x, "event_id") else Recording.from_mne(x)


def cut(recording: Recording, filled: np.ndarray) -> Recording:
    """Without the samples where ``filled`` is true. They become gaps, except at either end."""
    if not filled.any():
        return recording
    fs = recording.fs
    starts, stops = spans_of(filled)
    data = np.compress(~filled, recording.data, axis=1)
    return Recording(
        data,
        events=close_up(recording.events, starts / fs, stops / fs),
        gaps=gaps_after_cut(recording.gaps, starts, stops, fs, data.shape[1]),
        info=recording.info,
        **recording._description(),
    )


def from_raw(raw: Any, rows: list[int] | None = None) -> Recording:
    """These channels of MNE's ``Raw``; by default, all but the stimuli."""
    arguments, filled = mne_objects.recording_arguments(raw, rows)
    return cut(Recording(**arguments), filled)
