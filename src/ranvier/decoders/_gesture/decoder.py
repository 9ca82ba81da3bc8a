import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from ranvier import _core
from ranvier._base.arguments import choice, number, positive, samples
from ranvier._base.compiled.stages import Stage
from ranvier._base.progress import Progress, reporter
from ranvier._base.types import Band, Floats, Labels, OnBad
from ranvier._data.labels import check_labels, given_or_own, rest_by_name
from ranvier.classifiers import Classifier
from ranvier.decoders._framework.decoder import CAUSAL_ORDER, Decoder
from ranvier.decoders._framework.front_end import FrontEnd, design_filter, filter_channels
from ranvier.decoders._framework.live import DecoderStream
from ranvier.decoders._framework.montage import Montage, refuse_all_flat, trial_list
from ranvier.decoders._framework.span import TrialSpan
from ranvier.decoders._gesture.features import learn_features
from ranvier.detection import emg_activity
from ranvier.features import emg, reduce, windows
from ranvier.features._windows import REDUCERS

_REDUCERS = ("vote", *REDUCERS)
_REACTION = 0.5  # seconds from a cue to a steady gesture
_SHORTEST_GESTURE = 0.2  # seconds after a baseline: the longer of the detectors' windows

# The terms of one covariance grow as the square of the channels. Beyond this many they would far
# outnumber the windows of a training sitting, and most would be of electrodes that lie far apart.
_LARGEST_GROUP = 32
_SAMPLES_BETWEEN_REPORTS = 2**24

# How much of a long training is done after each of its steps, roughly.
_FILTERED, _SCALED, _DESCRIBED = 0.2, 0.3, 0.8


def _filtered(
    sos: Floats, montage: Montage, signals: list[Floats], baseline: float | None
) -> Iterator[Floats]:
    for index, x in enumerate(signals):
        if baseline is not None and x.shape[1] / montage.fs < baseline + _SHORTEST_GESTURE - 1e-9:
            raise ValueError(
                f"trial {index} lasts {x.shape[1] / montage.fs:g} s, which leaves no gesture after "
                f"a baseline of {baseline:g} s"
            )
        yield filter_channels(sos, montage, x, f"trial {index}")


def active_windows(
    x: Floats, spans: Floats, baseline: float, fs: float, size: int, step: int
) -> Floats:
    """From the first onset to the last offset, or else from the baseline on; and at least one."""
    found = spans[~np.isnan(spans[:, 0])]
    onset, offset = (found[:, 0].min(), found[:, 1].max()) if len(found) else (baseline, np.inf)
    first = min(round(onset * fs), x.shape[1] - size)
    return windows(x[:, first : max(round(min(offset * fs, x.shape[1])), first + size)], size, step)


def _gesture_windows(
    x: Floats, montage: Montage, baseline: float | None, size: int, step: int
) -> Floats:
    if baseline is None:
        return windows(x, size, step)
    spans = emg_activity(x[: montage.n_filtered], montage.fs, baseline=baseline)
    return active_windows(x, spans, baseline, montage.fs, size, step)


def _vectors(
    features: Stage, trial_windows: list[Floats], report: Callable[[float], Any]
) -> Floats:
    """Those of every training window."""
    native = features.native
    vectors = np.empty((sum(map(len, trial_windows)), native.width))
    most = _SAMPLES_BETWEEN_REPORTS // (native.n_channels * native.size)
    done = 0
    for own in trial_windows:
        for first in range(0, len(own), most):
            some = own[first : first + most]
            vectors[done : done + len(some)] = native.compute(some)
            done += len(some)
            report(_SCALED + (_DESCRIBED - _SCALED) * done / len(vectors))
    return vectors


def _speed_weights(
    trial_windows: list[Floats], montage: Montage, labels: Labels, classes: Labels
) -> Floats:
    """Rows that project a window's amplitudes on each class's mean, giving 1 for that mean."""
    amplitudes = np.concatenate([emg(w, "mav")[..., 0] for w in trial_windows])
    amplitudes[:, montage.n_filtered :] = 0
    means = np.array([amplitudes[labels == label].mean(axis=0) for label in classes])
    energy = np.sum(means**2, axis=1, keepdims=True)
    weights: Floats = np.divide(means, energy, out=np.zeros_like(means), where=energy > 0)
    return weights


@dataclass(frozen=True, kw_only=True)
class GestureRecipe:
    features: str | Sequence[str]
    classifier: Any
    reducer: str


RECIPES = {
    "default": GestureRecipe(
        features=("log_mav", "mobility", "complexity", "log_covariance"),
        classifier="lda",
        reducer="vote",
    ),
    "published": GestureRecipe(
        features=("dasdv", "wamp", "aac"), classifier="cubic_svm", reducer="mean"
    ),
    "published_live": GestureRecipe(features=("mav",), classifier="cubic_svm", reducer="mean"),
}


class GestureDecoder(
    Decoder[GestureRecipe], command="gesture", span=(_REACTION, None), recipes=RECIPES
):
    """Hand gestures from raw surface EMG, in any units.

    Parameters
    ----------
    fs : float
        The sampling rate in Hz.
    window, step : float
        The length of a window and the time between decisions, in seconds, to the nearest sample.
    recipe : "default", "published" or "published_live"
        Sets whichever of the next three are None. The default is the log covariance, ``log_mav``,
        ``mobility`` and ``complexity`` with LDA. The Myo study's best offline recipe is ``dasdv``,
        ``wamp`` and ``aac`` with a cubic SVM; live, it used ``mav``.
    features : name or names
        Features and sets of `ranvier.features.emg`, ``"log_"`` before any that cannot be negative,
        and ``"log_covariance"``. Thresholds and floors are learned from the training signal.
        With over 32 channels, the default recipe takes a log covariance within each of as few
        equal groups of consecutive channels as have 32 or fewer. Named here, it covers them all.
    classifier : name or scikit-learn classifier
        As for `ranvier.classifiers.Classifier`.
    reducer : str
        How `predict` labels a whole trial. With ``"vote"``, its windows vote, weighted by their
        confidence. With a reducer of `ranvier.features.reduce`, a second classifier is trained on
        each trial's reduced features.
    baseline : float
        The seconds of rest with which every trial begins; the study's is 1.9. `fit` and `predict`
        then use only the stretch that `ranvier.detection.emg_activity` finds, or if it finds none,
        all after the baseline. By default a trial is one gesture throughout.
    band : (low, high)
        The edges in Hz of a causal second-order Butterworth filter. Either may be None.
    notch : float
        A mains frequency to remove.
    random_state : int
        Seeds the named classifiers that draw random numbers.

    Attributes
    ----------
    classes_ : array
    fs_, n_channels_
    channel_names_ : list of str
        None unless it was trained on `ranvier.Recording` or `ranvier.Epochs` objects.
    window_size_, step_size_ : int
        In samples.
    classifier_ : `ranvier.classifiers.Classifier`
        The classifier of single windows.
    """

    def __init__(
        self,
        fs: float,
        window: float = 0.15,
        step: float = 0.075,
        *,
        recipe: str = "default",
        features: str | Sequence[str] | None = None,
        classifier: Any = None,
        reducer: str | None = None,
        baseline: float | None = None,
        band: Band = (10.0, None),
        notch: float | None = None,
        random_state: int | None = 0,
    ) -> None:
        self.fs = fs
        self.window = window
        self.step = step
        self.recipe = recipe
        self.features = features
        self.classifier = classifier
        self.reducer = reducer
        self.baseline = baseline
        self.band = band
        self.notch = notch
        self.random_state = random_state

    def fit(
        self, X: Iterable[ArrayLike], y: ArrayLike | None = None, progress: Progress = None
    ) -> Self:
        """Train on every window of every trial.

        Parameters
        ----------
        X : `ranvier.Epochs`, or a list of (channels, samples) arrays or recordings
            Raw trials of any lengths.
        y : (trials,) array
            A label for each. `ranvier.Epochs` bring their own.
        progress : bool or function
            Whether to show a bar: by default, on a terminal once training has taken two seconds.
            A function is called with the share done instead.

        Returns
        -------
        self
        """
        trials = trial_list(X)
        montage = Montage.of(trials[0], positive(self.fs, "fs"))
        with reporter(progress, "Training") as report:
            return self._fit(montage, trials, given_or_own(y, X), report)

    def predict(self, X: Iterable[ArrayLike]) -> Labels:
        """A label for each ``(channels, samples)`` trial."""
        check_is_fitted(self)
        front = self._front
        size = self.window_size_
        baseline = self._baseline
        filtered = _filtered(front.sos, front.montage, front.montage.trials(X, size), baseline)
        if self._trial_classifier is not None:
            reduced = [self._reduced(front, x, baseline, self._reducer) for x in filtered]
            return self._trial_classifier.predict(np.array(reduced))
        active = (_gesture_windows(x, front.montage, baseline, size, front.step) for x in filtered)
        return self._vote(map(front.features.native.compute, active))

    def stream(
        self, *, reject: float = 0.0, vote: int = 1, rest: Any = "auto", on_bad: OnBad = "raise"
    ) -> DecoderStream:
        """Start decoding a live signal. Training this decoder again does not change the stream.

        Parameters
        ----------
        reject : float
            Windows less confident than this get the label None.
        vote : int
            Give the commonest label of the last ``vote`` windows, None included; of labels that
            tie, the latest. It steadies the output and delays a change by ``vote // 2`` steps.
        rest : label
            The class whose ``speed`` is always 0: by default one called rest, and with None, none.
        on_bad : "raise" or "hold"
            As for `ranvier.filters.StreamFilter`. A window with a held sample is rejected.
        """
        check_is_fitted(self)
        weights, classes = self._speed.copy(), self.classes_.tolist()
        if (rest := rest_by_name(classes) if rest == "auto" else rest) is not None:
            weights[classes.index(choice(rest, classes, "rest label"))] = 0
        return self._open_stream(reject, vote, on_bad, [_core.proportional_speed(weights.ravel())])

    def _trial_span(self) -> TrialSpan:
        span = super()._trial_span()
        if self.baseline is None:
            return span
        return replace(span, start=-number(self.baseline, "baseline"))

    def _fit(
        self, montage: Montage, trials: list[Any], labels: ArrayLike, report: Callable[[float], Any]
    ) -> Self:
        fs = montage.fs
        size = samples(self.window, fs, "window")
        step = samples(self.step, fs, "step")
        reducer = choice(self.resolved_recipe().reducer, _REDUCERS, "reducer")
        baseline = None if self.baseline is None else positive(self.baseline, "baseline")
        sos = design_filter(self.band, self.notch, CAUSAL_ORDER, fs)
        signals = montage.trials(trials, size)
        labels = check_labels(labels, len(signals))
        self._check_signals(signals, size, step)

        filtered = []
        for x in _filtered(sos, montage, signals, baseline):
            filtered.append(x)
            report(_FILTERED * len(filtered) / len(signals))
        trial_windows = [_gesture_windows(x, montage, baseline, size, step) for x in filtered]
        window_labels = np.repeat(labels, [len(own) for own in trial_windows])
        features = self._learn_features(trial_windows, montage)
        front = FrontEnd(montage, sos, step, features)
        vectors = _vectors(features, trial_windows, report)
        classifier = self._new_classifier().fit(vectors, window_labels)
        trial_classifier = self._fit_trial_classifier(front, filtered, labels, baseline, reducer)
        report(1.0)

        # Only now, so that a failed fit leaves an earlier one whole.
        self._speed = _speed_weights(trial_windows, montage, window_labels, classifier.classes_)
        self._reducer = reducer
        self._trial_classifier = trial_classifier
        self._baseline = baseline
        self._adopt(front, classifier)
        return self

    def _check_signals(self, signals: list[Floats], size: int, step: int) -> None:
        refuse_all_flat(signals)
        if step > max(10 * size, *(x.shape[1] for x in signals)):
            raise ValueError(f"step is in seconds, and {self.step} s is longer than every trial")

    def _learn_features(self, trial_windows: list[Floats], montage: Montage) -> Stage:
        n_channels = trial_windows[0].shape[1]
        groups = math.ceil(n_channels / _LARGEST_GROUP) if self.features is None else 1
        return learn_features(self.resolved_recipe().features, trial_windows, montage.fs, groups)

    def _reduced(self, front: FrontEnd, x: Floats, baseline: float | None, reducer: str) -> Floats:
        """One vector for a filtered trial."""
        native = front.features.native
        active = _gesture_windows(x, front.montage, baseline, native.size, front.step)
        return reduce(native.compute(active), reducer)

    def _fit_trial_classifier(
        self,
        front: FrontEnd,
        filtered: list[Floats],
        labels: Labels,
        baseline: float | None,
        reducer: str,
    ) -> Classifier | None:
        """The classifier of whole trials, unless their windows vote."""
        if reducer == "vote":
            return None
        reduced = [self._reduced(front, x, baseline, reducer) for x in filtered]
        try:
            return self._new_classifier().fit(reduced, labels)
        except ValueError as error:
            raise ValueError(
                f"reducer={reducer!r} leaves one example per trial, and training on these "
                f"{len(labels)} failed: {error}. Record more trials, or use reducer='vote'."
            ) from error

    def _state(self) -> dict[str, Any]:
        of_trials = self._trial_classifier
        return super()._state() | {
            "speed_weights": self._speed,
            "reducer": self._reducer,
            "baseline": self._baseline,
            "trial_classifier": None if of_trials is None else of_trials._state(),
        }

    def _restore(self, state: dict[str, Any]) -> None:
        super()._restore(state)
        self._speed = state["speed_weights"].reshape(len(self.classes_), self.n_channels_)
        self._reducer = choice(state["reducer"], _REDUCERS, "reducer")
        self._baseline = (
            None if state.get("baseline") is None else positive(state["baseline"], "baseline")
        )
        self._trial_classifier = None
        if self._reducer != "vote":
            self._trial_classifier = self._restore_classifier(state["trial_classifier"])
