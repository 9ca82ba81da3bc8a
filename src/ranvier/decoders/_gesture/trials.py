"""From raw trials to the windows that train a gesture decoder."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ranvier._base.compiled.stages import Stage
from ranvier._base.types import Floats, Indices, Labels
from ranvier._data.wild import FAR, named
from ranvier.decoders._framework.front_end import filter_channels
from ranvier.decoders._framework.montage import Montage
from ranvier.detection import emg_activity
from ranvier.features import emg, windows

_SHORTEST_GESTURE = 0.2  # seconds after a baseline: the longer of the detectors' windows
_SAMPLES_BETWEEN_REPORTS = 2**24
_MOST_OFFSET = 5.0  # standard deviations
_MOST_SAMPLED, _MOST_SAMPLED_VALUES = 200, 2**22


def filtered_trials(
    sos: Floats, montage: Montage, signals: list[Floats], baseline: float | None
) -> Iterator[Floats]:
    for index, x in enumerate(signals):
        if baseline is not None and x.shape[1] / montage.fs < baseline + _SHORTEST_GESTURE - 1e-9:
            raise ValueError(
                f"trial {index} lasts {x.shape[1] / montage.fs:g} s, which leaves no gesture after "
                f"a baseline of {baseline:g} s"
            )
        yield filter_channels(sos, montage, x, f"trial {index}")


def warn_of_offset(filtered: list[Floats], montage: Montage) -> None:
    """It would swamp every amplitude, and with them the signs of hum and noise."""
    some = np.hstack([x[: montage.n_filtered, :: -(-x.shape[1] // 200)] for x in filtered])
    if np.linalg.norm(some.mean(axis=1)) > _MOST_OFFSET * np.linalg.norm(some.std(axis=1)):
        warnings.warn(
            "the signal has a large offset, which its filter leaves; give band a lower edge, such "
            "as band=(10, None)",
            stacklevel=3,
        )


def check_step(step: int, size: int, signals: list[Floats], fs: float) -> None:
    if step > max(10 * size, *(x.shape[1] for x in signals)):
        raise ValueError(f"step is in seconds, and {step / fs:g} s is longer than every trial")


def active_windows(
    x: Floats, spans: Floats, baseline: float, fs: float, size: int, step: int
) -> Floats:
    """From the first onset to the last offset, or else from the baseline on; and at least one."""
    found = spans[~np.isnan(spans[:, 0])]
    onset, offset = (found[:, 0].min(), found[:, 1].max()) if len(found) else (baseline, np.inf)
    first = min(round(onset * fs), x.shape[1] - size)
    return windows(x[:, first : max(round(min(offset * fs, x.shape[1])), first + size)], size, step)


def gesture_windows(
    x: Floats, montage: Montage, baseline: float | None, size: int, step: int
) -> Floats:
    if baseline is None:
        return windows(x, size, step)
    spans = emg_activity(x[: montage.n_filtered], montage.fs, baseline=baseline)
    return active_windows(x, spans, baseline, montage.fs, size, step)


def amplitudes_of(trial_windows: Floats, montage: Montage) -> Floats:
    """Each window's mean absolute values, with 0 for the channels of another sensor."""
    amplitudes: Floats = emg(trial_windows, "mav")[..., 0]
    amplitudes[:, montage.n_filtered :] = 0
    return amplitudes


def _usual_peaks(amplitudes: list[Floats], labels: Labels) -> Floats:
    """For each trial, the amplitude that its class's trials reach, whatever one of them does."""
    peaks = np.array([own.max(initial=0) for own in amplitudes])
    usual = np.zeros(len(peaks))
    has_windows = np.array([len(own) > 0 for own in amplitudes])
    for label in np.unique(labels[has_windows]):
        own = np.flatnonzero(has_windows & (labels == label))
        if len(own) > 1:
            usual[own] = np.percentile(peaks[own], 50, method="lower")
        else:
            usual[own] = np.percentile(amplitudes[own[0]].max(axis=1), 80, method="higher")
    return usual


def tame_windows(amplitudes: list[Floats], usual_peak: float) -> list[Any]:
    """For each trial, an index that leaves out what no muscle did, as a knock on the band."""
    is_tame = [own.max(axis=1) <= FAR * usual_peak for own in amplitudes]
    wild = np.array([not own.all() for own in is_tame])
    if usual_peak == 0 or not wild.any():
        return [slice(None)] * len(amplitudes)
    warnings.warn(
        f"left out {sum(np.sum(~own) for own in is_tame)} windows of trial {named(wild)}, which "
        f"are over {FAR:g} times as large as the strongest gesture; was an electrode knocked or "
        "loose?",
        stacklevel=5,
    )
    return [slice(None) if own.all() else own for own in is_tame]


@dataclass(frozen=True, eq=False)
class TrainingWindows:
    windows: list[Floats]  # (windows, channels, size) for each trial that has any left

    # For each window:
    trials: Indices
    labels: Labels
    classes: Indices  # the labels, numbered from 0
    amplitudes: Floats
    usual_peaks: Floats  # of its class
    weights: Floats | None

    @classmethod
    def tamed(
        cls,
        trial_windows: list[Floats],
        labels: Labels,
        montage: Montage,
        weights: Floats | None = None,
    ) -> Self:
        """Without the wild ones, and those of trials of no weight."""
        if weights is not None:
            trial_windows = [
                own if w else own[:0] for own, w in zip(trial_windows, weights, strict=True)
            ]
        amplitudes = [amplitudes_of(own, montage) for own in trial_windows]
        peaks = _usual_peaks(amplitudes, labels)
        tame = tame_windows(amplitudes, peaks.max())
        kept = [own[index] for own, index in zip(trial_windows, tame, strict=True)]
        trials = np.repeat(np.arange(len(kept)), [len(own) for own in kept])
        kept_amplitudes = [own[index] for own, index in zip(amplitudes, tame, strict=True)]
        return cls(
            windows=[own for own in kept if len(own)],
            trials=trials,
            labels=labels[trials],
            classes=np.unique(labels[trials], return_inverse=True)[1],
            amplitudes=np.vstack(kept_amplitudes),
            usual_peaks=peaks[trials],
            weights=None if weights is None else weights[trials],
        )

    def weights_of(self, some: Indices | slice) -> Floats | None:
        return None if self.weights is None else self.weights[some]

    def loudest(self) -> float:
        """The amplitude above which a window is wild."""
        return FAR * float(self.usual_peaks.max())


def scaled_sample(trial_windows: list[Floats], n_filtered: int, gain: float) -> Floats:
    """Some windows from all over the trials, with their sEMG times ``gain``."""
    starts = np.cumsum([0, *map(len, trial_windows)])
    most = max(min(_MOST_SAMPLED, _MOST_SAMPLED_VALUES // trial_windows[0][0].size), 1)
    picks = np.linspace(0, starts[-1] - 1, min(most, starts[-1])).astype(int)
    trials = np.searchsorted(starts, picks, side="right") - 1
    sample = np.array(
        [trial_windows[t][at - starts[t]] for t, at in zip(trials, picks, strict=True)]
    )
    sample[:, :n_filtered] *= gain
    return sample


def feature_vectors(
    features: Stage, trial_windows: list[Floats], report: Callable[[float], Any]
) -> Floats:
    """Those of every window. ``report`` is given the share done."""
    native = features.native
    vectors = np.empty((sum(map(len, trial_windows)), native.width))
    most = _SAMPLES_BETWEEN_REPORTS // (native.n_channels * native.size)
    done = 0
    for own in trial_windows:
        for first in range(0, len(own), most):
            some = own[first : first + most]
            vectors[done : done + len(some)] = native.compute(some)
            done += len(some)
            report(done / len(vectors))
    return vectors
