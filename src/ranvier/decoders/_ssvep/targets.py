"""The frequencies that flicker, and which of them each label means."""

import math
import re
import warnings
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ranvier._base.arguments import positive
from ranvier._base.types import Floats, Indices, Labels
from ranvier._data.flicker_events import NUMBER, flicker_label, frequency_of

_SAME = 0.0051  # Hz: the rounding of 60 / 7 to 8.57
_NEARLY = 0.05  # of a frequency


def check_frequencies(frequencies: Any) -> Floats:
    if isinstance(frequencies, str) or np.ndim(frequencies) != 1 or not len(frequencies):
        raise ValueError(f"frequencies must be a list of the targets' Hz, got {frequencies!r}")
    values = np.array([positive(value, "each of the frequencies") for value in frequencies])
    ordered = np.sort(values)
    if len(repeated := ordered[1:][np.diff(ordered) <= 2 * _SAME]):
        raise ValueError(f"each target needs a frequency of its own, but {repeated[0]:g} repeats")
    return values


def _numbers_in(label: Any) -> list[float]:
    if isinstance(label, str):
        return [float(text.replace(",", ".")) for text in re.findall(NUMBER, label)]
    if not isinstance(label, Real) or not math.isfinite(label):
        raise ValueError(f"a label must be text or a finite number, got {label!r}")
    return [float(label)]


def target_of(label: Any, frequencies: Floats) -> int:
    """The index of its frequency, or for rest, the number of frequencies."""
    if (named := frequency_of(label)) is not None:
        nearest = int(np.abs(frequencies - named).argmin())
        if abs(frequencies[nearest] - named) <= _SAME:
            return nearest
    for value in _numbers_in(label):
        errors = np.abs(value / frequencies - 1)
        if errors.min() < _NEARLY:
            meant = f"{frequencies[errors.argmin()]:g}"
            raise ValueError(
                f"the label {label!r} is none of the frequencies, but looks like {meant} Hz; "
                f"call it {meant}, correct the frequencies, or call it 'rest'"
            )
    return len(frequencies)


def targets_of(labels: Labels, frequencies: Floats) -> Indices:
    if labels.ndim != 1:
        raise ValueError(f"expected a label for each epoch, got shape {labels.shape}")
    meant = {label: target_of(label, frequencies) for label in dict.fromkeys(labels.tolist())}
    return np.array([meant[label] for label in labels.tolist()], np.intp)


def _label_like(frequency: float, others: Iterable[Any]) -> Any:
    """For a frequency that no training label names."""
    texts = [label for label in others if isinstance(label, str)]
    if not texts:
        return int(frequency) if frequency.is_integer() else frequency
    has_unit = any(text.lower().rstrip().endswith("hz") for text in texts)
    return flicker_label(frequency) if has_unit else f"{frequency:g}"


def _usual_label(labels: Labels, meaning: str) -> Any:
    """The commonest of the labels that mean one thing."""
    counts = Counter(labels.tolist())
    usual = counts.most_common(1)[0][0]
    if len(counts) > 1:
        warnings.warn(
            f"the labels {list(counts)} all mean {meaning}, which will be given as {usual!r}",
            stacklevel=4,
        )
    return usual


@dataclass(frozen=True)
class Meanings:
    """Training labels as targets. Rest is the target after the last frequency."""

    targets: Indices  # of each epoch
    names: Labels  # for each frequency, and then for rest if there is any

    @property
    def texts(self) -> Labels:
        """Each epoch's label as text, which a fraction must be to pass for a class."""
        return self.names.astype(str)[self.targets]

    @classmethod
    def of(cls, y: ArrayLike, frequencies: Floats) -> Self:
        labels, rest = np.asarray(y), len(frequencies)
        targets = targets_of(labels, frequencies)
        if not (targets < rest).any():
            raise ValueError(
                f"none of the labels {list(dict.fromkeys(labels.tolist()))} is one of the "
                f"frequencies {frequencies.tolist()}; label each epoch with its target's Hz"
            )
        meanings = [*map(flicker_label, frequencies), "rest"]
        names = {}
        for target in np.unique(targets).tolist():
            names[target] = _usual_label(labels[targets == target], meanings[target])
        for target, frequency in enumerate(frequencies.tolist()):
            names.setdefault(target, _label_like(frequency, names.values()))
        return cls(targets, np.array([names[target] for target in sorted(names)]))
