import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from ranvier import _core
from ranvier._base.arguments import choice, number, positive, samples
from ranvier._base.compiled.stages import Stage
from ranvier._base.progress import Progress, reporter
from ranvier._base.types import Band, ClassWeight, Floats, Indices, Labels, OnBad
from ranvier._data.labels import (
    check_labels,
    check_weights,
    class_numbers,
    given_or_own,
    own_if_any,
    rest_by_name,
)
from ranvier.classifiers import Classifier
from ranvier.decoders._framework.decoder import CAUSAL_ORDER, TOO_OLD_TO_RECALIBRATE, Decoder
from ranvier.decoders._framework.front_end import FrontEnd, design_filter
from ranvier.decoders._framework.live import DecoderStream
from ranvier.decoders._framework.montage import Montage, refuse_all_flat, trial_list
from ranvier.decoders._framework.span import TrialSpan
from ranvier.decoders._framework.wake import armed
from ranvier.decoders._gesture.adaptation import Adaptable
from ranvier.decoders._gesture.confidence import probabilities
from ranvier.decoders._gesture.features import covariance_groups, learn_features
from ranvier.decoders._gesture.finding import Recalibration
from ranvier.decoders._gesture.memory import Memory
from ranvier.decoders._gesture.pieces import Pieces
from ranvier.decoders._gesture.placement import FeatureLayout
from ranvier.decoders._gesture.recalibration import check_ring, recalibrated
from ranvier.decoders._gesture.recipes import RECIPES, GestureRecipe
from ranvier.decoders._gesture.reduction import Reduction
from ranvier.decoders._gesture.speed import reciprocals, typical_amplitudes
from ranvier.decoders._gesture.trials import (
    TrainingWindows,
    check_step,
    feature_vectors,
    filtered_trials,
    gesture_windows,
    warn_of_offset,
)
from ranvier.detection import emg_activity
from ranvier.features._windows import REDUCERS

_REDUCERS = ("vote", *REDUCERS)
_REACTION = 0.5  # seconds from a cue to a steady gesture

# How much of a long training is done after each of its steps, roughly.
_FILTERED, _SCALED, _DESCRIBED, _TRAINED = 0.15, 0.25, 0.6, 0.75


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
        How `predict` labels a whole trial. With ``"vote"``, by the mean of its windows'
        probabilities. With a reducer of `ranvier.features.reduce`, a second classifier is trained
        on each trial's reduced features.
    baseline : float
        The seconds of rest with which every trial begins; the study's is 1.9. `fit` and `predict`
        then use only the stretch that `ranvier.detection.emg_activity` finds, or if it finds none,
        all after the baseline. The published recipes reduce each channel over its own stretch. By
        default a trial is one gesture throughout.
    band : (low, high)
        The edges in Hz of a causal second-order Butterworth filter. Either may be None.
    notch : float
        A mains frequency to remove.
    class_weight : "balanced" or dict
        As for `ranvier.classifiers.Classifier`.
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
    recalibration_ : `Recalibration`
        What `recalibrate` found, if this decoder came from it, and otherwise None.
    """

    _takes_class_weight = True

    # Decoders that were saved or pickled without these have none.
    _memory: Memory | None = None
    _own_stretches = False
    recalibration_: Recalibration | None = None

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
        class_weight: ClassWeight = None,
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
        self.class_weight = class_weight
        self.random_state = random_state

    def fit(
        self,
        X: Iterable[ArrayLike],
        y: ArrayLike | None = None,
        progress: Progress = None,
        *,
        sample_weight: ArrayLike | None = None,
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
        sample_weight : (trials,) array
            What each trial's windows count for in the classifier.

        Returns
        -------
        self
        """
        trials = trial_list(X)
        montage = Montage.of(trials[0], positive(self.fs, "fs"))
        with reporter(progress, "Training") as report:
            return self._fit(montage, trials, given_or_own(y, X), sample_weight, report)

    def predict(self, X: Iterable[ArrayLike]) -> Labels:
        """A label for each trial: its likeliest class in `predict_proba`.

        Parameters
        ----------
        X : `ranvier.Epochs`, or a list of (channels, samples) arrays or recordings

        Returns
        -------
        (trials,) array
        """
        check_is_fitted(self)
        if self._trial_classifier is not None:
            return self._trial_classifier.predict(self._reduced_trials(X))
        if self._memory is None:
            return self._vote(map(self._front.features.native.compute, self._trial_windows(X)))
        labels: Labels = self.classes_[self.predict_proba(X).argmax(axis=1)]
        return labels

    def predict_proba(self, X: Iterable[ArrayLike]) -> Floats:
        """The probability of each class for each trial: the mean over its windows.

        With a ``reducer`` other than the vote, they are the second classifier's, uncalibrated.

        Parameters
        ----------
        X : `ranvier.Epochs`, or a list of (channels, samples) arrays or recordings

        Returns
        -------
        (trials, classes) array
            In the order of ``classes_``. Each row sums to 1.
        """
        check_is_fitted(self)
        if self._trial_classifier is not None:
            return probabilities(self._trial_classifier, self._reduced_trials(X))
        return np.array([self._probabilities(own).mean(axis=0) for own in self._trial_windows(X)])

    def predict_proba_windows(self, x: ArrayLike) -> Floats:
        """The probability of each class for each window of a continuous signal.

        A window's largest is the ``confidence`` that a stream gives it. One that is unlike the
        training, which a stream gives none, is as likely to be of any class.

        Parameters
        ----------
        x : (channels, samples) array or `ranvier.Recording`

        Returns
        -------
        (windows, classes) array
            In the order of ``classes_``. Each row sums to 1.
        """
        check_is_fitted(self)
        cut = self._front.windows(self._front.montage.signal(x, "x"), "x")
        return self._probabilities(cut) if len(cut) else np.empty((0, len(self.classes_)))

    def recalibrate(
        self, trials: Iterable[ArrayLike], labels: ArrayLike | None = None, ring: bool = False
    ) -> Self:
        """A new decoder for the way that the electrodes sit now. This one is left as it is.

        One known gesture is enough to find a turned ring or reversed leads. A repetition of every
        gesture, labelled or not, also adapts each class. A change that the signal does not support
        is declined.

        Parameters
        ----------
        trials : `ranvier.Epochs`, or a list of (channels, samples) arrays or recordings
            A second or more of each gesture, raw. An unlabelled trial of over 6.5 s may hold
            several gestures.
        labels : (trials,) array
            Among ``classes_``; they need not cover them all. `ranvier.Epochs` bring their own: pass
            their ``data`` to do without.
        ring : bool
            The channels lie evenly and in order around a limb, so they may be turned or mirrored.

        Returns
        -------
        GestureDecoder
            Its ``recalibration_`` says what was found. If anything changed, its classifier is a
            linear discriminant and its trials' windows vote, whatever the recipe.
        """
        check_is_fitted(self)
        old = self._check_recalibration(ring)
        labels = own_if_any(labels, trials)
        pieces = self._pieces(trials, labels, old.memory)
        adapted, finding = recalibrated(old, pieces, bool(ring))

        new = self._copy()
        new.recalibration_ = finding
        if finding.changed:
            model = adapted.memory.classes.discriminant()
            new.classifier_ = Classifier._of_network(model, self.classes_)
            new._memory = replace(adapted.memory, calibration=old.memory.discriminant_calibration)
            new._speed = reciprocals(adapted.amplitudes)
            new._reducer = "vote"
            new._trial_classifier = None
        return new

    def stream(
        self,
        *,
        reject: float = 0.0,
        vote: int = 1,
        rest: Any = "auto",
        max_speed: float | None = None,
        wake: Any = None,
        awake: float | None = None,
        on_bad: OnBad = "raise",
    ) -> DecoderStream:
        """Start decoding a live signal. Training this decoder again does not change the stream.

        Parameters
        ----------
        reject : float
            Windows less confident than this get the label None. Signal that is unlike the training
            has confidence 0, so anything above 0 stops it.
        vote : int
            Give the commonest label of the last ``vote`` windows, None included; of labels that
            tie, the latest. It steadies the output and delays a change by ``vote // 2`` steps.
        rest : label
            The class whose ``speed`` is always 0: by default one called rest, and with None, none.
        max_speed : float
            The most ``speed`` that is given, where 1 is the effort of training.
        wake : `GestureEventDecoder`, a pair of one and its label, or one of ``classes_``
            Every label is then None, except for ``awake`` seconds after this gesture.
        awake : float
            By default 5.
        on_bad : "raise" or "hold"
            As for `ranvier.filters.StreamFilter`. A window with a held sample is rejected.

        Returns
        -------
        `DecoderStream`
        """
        check_is_fitted(self)
        weights, classes, memory = self._speed.copy(), self.classes_.tolist(), self._memory
        if (rest := rest_by_name(classes) if rest == "auto" else rest) is not None:
            weights[classes.index(choice(rest, classes, "rest label"))] = 0
        most = math.inf if max_speed in (None, math.inf) else positive(max_speed, "max_speed")
        speed = _core.proportional_speed(weights.ravel(), most)
        if memory is None:
            stream = self._open_stream(reject, vote, on_bad, [], [speed])
        else:
            stream = self._open_stream(reject, vote, on_bad, memory.rules(), [speed, _core.veto()])
        return armed(stream, wake, awake, on_bad)

    def _features(self) -> Stage:
        return cast(Stage, self._front.features)

    def _probabilities(self, cut: Floats) -> Floats:
        if self._memory is None:
            return probabilities(self.classifier_, self._features().native.compute(cut))
        return self._memory.probabilities(self.classifier_, self._features(), cut)

    def _check_recalibration(self, ring: bool) -> Adaptable:
        if self._memory is None:
            raise ValueError(TOO_OLD_TO_RECALIBRATE)
        old = Adaptable(self._memory, reciprocals(self._speed), FeatureLayout.of(self._features()))
        check_ring(old, ring)
        return old

    def _filtered(self, trials: Iterable[ArrayLike]) -> Iterator[Floats]:
        front = self._front
        signals = front.montage.trials(trials, self.window_size_)
        return filtered_trials(front.sos, front.montage, signals, self._baseline)

    def _trial_windows(self, trials: Iterable[ArrayLike]) -> Iterator[Floats]:
        montage, size, step = self._front.montage, self.window_size_, self.step_size_
        return (
            gesture_windows(x, montage, self._baseline, size, step) for x in self._filtered(trials)
        )

    def _reduced_trials(self, trials: Iterable[ArrayLike]) -> Floats:
        reduction = Reduction(self._reducer, self._baseline, self._own_stretches)
        return np.array([self._reduced(self._front, x, reduction) for x in self._filtered(trials)])

    def _pieces(
        self, trials: Iterable[ArrayLike], labels: ArrayLike | None, memory: Memory
    ) -> Pieces:
        front = self._front
        signals = front.montage.trials(trials, self.window_size_)
        refuse_all_flat(signals)
        classes = None if labels is None else class_numbers(labels, len(signals), self.classes_)
        return Pieces.cut(front, list(self._trial_windows(signals)), classes, memory)

    def _trial_span(self) -> TrialSpan:
        span = super()._trial_span()
        if self.baseline is None:
            return span
        return replace(span, start=-number(self.baseline, "baseline"))

    def _fit(
        self,
        montage: Montage,
        trials: list[Any],
        labels: ArrayLike,
        sample_weight: ArrayLike | None,
        report: Callable[[float], Any],
    ) -> Self:
        fs = montage.fs
        size = samples(self.window, fs, "window")
        step = samples(self.step, fs, "step")
        recipe = self.resolved_recipe()
        reducer = choice(recipe.reducer, _REDUCERS, "reducer")
        baseline = None if self.baseline is None else positive(self.baseline, "baseline")
        sos = design_filter(self.band, self.notch, CAUSAL_ORDER, fs)
        signals = montage.trials(trials, size)
        labels = check_labels(labels, len(signals))
        weights = check_weights(sample_weight, len(signals))
        refuse_all_flat(signals)
        check_step(step, size, signals, fs)

        filtered = []
        for x in filtered_trials(sos, montage, signals, baseline):
            filtered.append(x)
            report(_FILTERED * len(filtered) / len(signals))
        warn_of_offset(filtered, montage)
        cut = [gesture_windows(x, montage, baseline, size, step) for x in filtered]
        training = TrainingWindows.tamed(cut, labels, montage, weights)
        if weights is None:
            self._warn_if_lopsided(training.labels, stacklevel=3)
        features = self._learn_features(training.windows, montage)
        front = FrontEnd(montage, sos, step, features)
        classifier, memory = self._fit_windows(features, training, report)
        reduction = Reduction(reducer, baseline, recipe.own_stretches, training.loudest())
        trial_classifier = self._fit_trial_classifier(front, filtered, training, reduction)
        report(1.0)

        # Only now, so that a failed fit leaves an earlier one whole.
        self._speed = reciprocals(typical_amplitudes(training))
        self._memory = memory
        self.recalibration_ = None
        self._reducer = reducer
        self._trial_classifier = trial_classifier
        self._baseline = baseline
        self._own_stretches = recipe.own_stretches
        self._adopt(front, classifier)
        return self

    def _fit_windows(
        self, features: Stage, training: TrainingWindows, report: Callable[[float], Any]
    ) -> tuple[Classifier, Memory]:
        vectors = feature_vectors(
            features, training.windows, lambda done: report(_SCALED + (_DESCRIBED - _SCALED) * done)
        )

        def train(some: Indices | slice) -> Classifier:
            return self._new_classifier().fit(
                vectors[some], training.labels[some], training.weights_of(some)
            )

        classifier = train(slice(None))
        report(_TRAINED)
        return classifier, Memory.learn(features, training, vectors, train, self.class_weight)

    def _learn_features(self, trial_windows: list[Floats], montage: Montage) -> Stage:
        groups = covariance_groups(trial_windows[0].shape[1]) if self.features is None else 1
        return learn_features(self.resolved_recipe().features, trial_windows, montage.fs, groups)

    def _reduced(self, front: FrontEnd, x: Floats, reduction: Reduction) -> Floats:
        """One vector for a filtered trial."""
        if reduction.baseline is None:
            return reduction.of_whole(front, x)
        montage = front.montage
        spans = emg_activity(x[: montage.n_filtered], montage.fs, baseline=reduction.baseline)
        return reduction.of_active(front, x, spans)

    def _fit_trial_classifier(
        self,
        front: FrontEnd,
        filtered: list[Floats],
        training: TrainingWindows,
        reduction: Reduction,
    ) -> Classifier | None:
        """The classifier of whole trials, unless their windows vote."""
        if reduction.reducer == "vote":
            return None
        trials, firsts = np.unique(training.trials, return_index=True)
        labels = training.labels[firsts]
        reduced = [self._reduced(front, filtered[trial], reduction) for trial in trials]
        try:
            return self._new_classifier().fit(reduced, labels, training.weights_of(firsts))
        except ValueError as error:
            raise ValueError(
                f"reducer={reduction.reducer!r} leaves one example per trial, and training on "
                f"these {len(labels)} failed: {error}. Record more trials, or use reducer='vote'."
            ) from error

    def _state(self) -> dict[str, Any]:
        of_trials = self._trial_classifier
        return super()._state() | {
            "memory": None if self._memory is None else self._memory.state(),
            "recalibration": None if self.recalibration_ is None else asdict(self.recalibration_),
            "speed_weights": self._speed,
            "reducer": self._reducer,
            "baseline": self._baseline,
            "own_stretches": self._own_stretches,
            "trial_classifier": None if of_trials is None else of_trials._state(),
        }

    def _restore(self, state: dict[str, Any]) -> None:
        super()._restore(state)
        self._speed = state["speed_weights"].reshape(len(self.classes_), self.n_channels_)
        self._reducer = choice(state["reducer"], _REDUCERS, "reducer")
        self._baseline = (
            None if state.get("baseline") is None else positive(state["baseline"], "baseline")
        )
        self._own_stretches = bool(state.get("own_stretches"))
        self._trial_classifier = None
        if self._reducer != "vote":
            self._trial_classifier = self._restore_classifier(state["trial_classifier"])
        if state.get("memory") is not None:
            shape = len(self.classes_), self._front.features.native.width
            self._memory = Memory.from_state(state["memory"], *shape)
        if state.get("recalibration") is not None:
            self.recalibration_ = Recalibration._from_state(state["recalibration"])
