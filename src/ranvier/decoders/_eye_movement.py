import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypedDict

import numpy as np
from numpy.typing import ArrayLike
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.utils.validation import check_is_fitted

from ranvier import _core
from ranvier._base.arguments import choice, count, nearest, number, positive, samples
from ranvier._base.compiled import stages
from ranvier._base.compiled.models import LevelRange
from ranvier._base.compiled.stages import Stage
from ranvier._base.sections import zero_phase_stage
from ranvier._base.types import Band, ClassWeight, Floats, Labels, OnBad
from ranvier._data.labels import check_two_classes, rest_by_name
from ranvier.decoders._framework.epochs import EpochDecoder, stack
from ranvier.decoders._framework.front_end import design_filter
from ranvier.decoders._framework.live import DecoderStream
from ranvier.decoders._framework.montage import Montage
from ranvier.decoders._framework.screening import level_stage, screen, tamed
from ranvier.decoders._framework.span import TrialSpan
from ranvier.decoders._framework.training_set import TrainingSet
from ranvier.features._statistics import statistic_names

_STUDY_STEP = 10 / 128
_SCALINGS = ("window", "none", "standardize", "minmax")

# docs/eye-movements.md says how these were chosen. Durations are shares of the window.
_N_BINS = 10
_SHIFT = 0.15
_AHEAD = 0.22
_BACK = 0.36
_REFRACTORY = 0.6
_TAIL = 0.2
_MOST_LATE = 1.25  # with so much more energy at its end, a window is too early
_THRESHOLD = 0.25  # of the movements' median activity
_REST_RATIO = 0.4  # of the next quietest class's


def _cut(epochs: Floats, size: int, shift: int = 0) -> Floats:
    """The middle of each epoch, moved by ``shift``. Past its ends, its edge samples repeat."""
    length = epochs.shape[-1]
    # The edge's neighbour stands in, as it does in despiking, lest a wild sample be repeated.
    at = (length - size) // 2 + shift + np.arange(size)
    return epochs[..., np.where(at < 0, 1, np.where(at >= length, length - 2, at))]


def _shifted(trials: TrainingSet, size: int, shifts: list[int]) -> TrainingSet:
    """Every epoch's window, once for each shift."""
    windows = np.concatenate([_cut(trials.epochs, size, shift) for shift in shifts])
    weights = None if trials.weights is None else np.tile(trials.weights, len(shifts))
    return TrainingSet.of(windows, np.tile(trials.labels, len(shifts)), weights=weights)


def _quietest(energy: Floats, labels: Labels) -> Any:
    """The class that is far less active than every other, or None."""
    activity = np.sqrt(energy @ np.median(energy, axis=0))
    classes = np.unique(labels).tolist()
    levels = np.array([np.median(activity[labels == label]) for label in classes])
    lowest, second = np.sort(levels)[:2]
    return classes[levels.argmin()] if lowest < _REST_RATIO * second else None


@dataclass(frozen=True, kw_only=True)
class EyeRecipe:
    features: str | Sequence[str]
    classifier: Any
    band: Band
    order: int
    despikes: bool
    scaling: str
    shifts: Sequence[float] | None  # None follows the window


_STUDY = EyeRecipe(
    features=("max", "min", "mean", "skewness", "kurtosis", "mad", "iqr_halves"),
    classifier="gaussian_svm",
    band=(0.5, 30.0),
    order=5,
    despikes=False,
    scaling="standardize",
    shifts=(0.0,),
)
_RECIPES = {
    "default": EyeRecipe(
        features=("max", "min", "max_step", "min_step", "bins"),
        classifier=make_pipeline(StandardScaler(), SVC(C=10.0, gamma="auto")),
        band=(0.3, 10.0),
        order=2,
        despikes=True,
        scaling="window",
        shifts=None,
    ),
    "published": _STUDY,
    "published_live": replace(_STUDY, shifts=[steps * _STUDY_STEP for steps in range(-4, 4)]),
}


class _EventSettings(TypedDict):
    """How a stream finds a movement, as csrc/decoders/events.hpp describes."""

    activity: Stage
    threshold: float
    most_late: float
    back: int
    ahead: int
    refractory: int


def _filtered(inner: Stage, sos: Floats, channel_scaling: str | None = None) -> Stage:
    return zero_phase_stage(sos, channel_scaling, inner, mirror=inner.native.size - 1)


def _cleaned(inner: Stage, sos: Floats) -> Stage:
    """``inner`` of a window that is despiked and then filtered."""
    return stages.Despiked(inner=_filtered(inner, sos))


def _energy(windows: Floats, sos: Floats) -> Floats:
    """Of each cleaned window at each sample, summed over its channels."""
    _, n_channels, size = windows.shape
    stage = _cleaned(stages.Samples(n_channels=n_channels, size=size), sos)
    energy: Floats = np.square(stage.native.compute(windows)).reshape(windows.shape).sum(axis=1)
    return energy


def _learn_events(energy: Floats, sos: Floats, n_channels: int, step: int) -> _EventSettings:
    """From the ``(windows, samples)`` energy of the training windows that hold a movement."""
    size = energy.shape[1]
    profile = np.median(energy, axis=0)
    profile /= profile.sum() or 1
    activity = stages.Activity(n_channels=n_channels, weights=profile, tail=nearest(_TAIL * size))

    def in_steps(share_of_window: float) -> int:
        return max(nearest(share_of_window * size / step), 1)

    return _EventSettings(
        activity=_cleaned(activity, sos),
        threshold=_THRESHOLD * float(np.median(np.sqrt(energy @ profile))),
        most_late=_MOST_LATE,
        back=in_steps(_BACK),
        ahead=in_steps(_AHEAD),
        refractory=in_steps(_REFRACTORY),
    )


class EyeMovementDecoder(
    EpochDecoder[EyeRecipe],
    command="eye_movement",
    span=TrialSpan(0.0, 2.0, yields_to="duration"),
    recipes=_RECIPES,
):
    """Eye movements and blinks from epochs of raw frontal EEG or EOG, one channel or more.

    Each window is filtered on its own, with zero phase. The default recipe first removes single
    wild samples.

    Parameters
    ----------
    fs : float
        The sampling rate in Hz.
    window : float
        In seconds, from the middle of each epoch. By default, the whole epoch. For live events
        it must hold a whole movement, with some rest on either side.
    step : float
        How far a stream's window moves, in seconds.
    recipe : "default", "published" or "published_live"
        Sets whichever of the next five are None. The default describes the shape of 0.3–10 Hz to a
        Gaussian SVM. The study's is seven statistics of 0.5–30 Hz z-scores; live, with 8 shifts.
    features : names
        Those of `ranvier.features.statistics`, and ``"bins"``: the means of ten equal stretches.
    classifier : name or scikit-learn classifier
        As for `ranvier.classifiers.Classifier`.
    band : (low, high)
        The edges in Hz of a Butterworth filter. Either may be None.
    scaling : "window", "standardize", "minmax" or "none"
        ``"window"`` divides all channels by their joint RMS, whose logarithm becomes a feature. The
        next two scale each channel on its own.
    shifts : sequence of float
        Each epoch trains once for each of these offsets of its window, in seconds.
    rest : label, "auto" or None
        The class that is no movement, and for which a stream gives no event. ``"auto"`` is the one
        named rest, or else one that is far less active than all others.
    class_weight : "balanced" or dict
        As for `ranvier.classifiers.Classifier`.
    random_state : int
        Seeds the named classifiers that draw random numbers.

    Attributes
    ----------
    rest_ : label
        That class, or None.
    classifier_, classes_, fs_, n_channels_, channel_names_, window_size_, step_size_
        As in `GestureDecoder`.
    """

    _events: _EventSettings

    def __init__(
        self,
        fs: float,
        window: float | None = None,
        step: float = _STUDY_STEP,
        *,
        recipe: str = "default",
        features: str | Sequence[str] | None = None,
        classifier: Any = None,
        band: Band | None = None,
        scaling: str | None = None,
        shifts: Sequence[float] | None = None,
        rest: Any = "auto",
        class_weight: ClassWeight = None,
        random_state: int | None = 0,
    ) -> None:
        self.fs = fs
        self.window = window
        self.step = step
        self.recipe = recipe
        self.features = features
        self.classifier = classifier
        self.band = band
        self.scaling = scaling
        self.shifts = shifts
        self.rest = rest
        self.class_weight = class_weight
        self.random_state = random_state

    def fit(
        self,
        X: Iterable[ArrayLike],
        y: ArrayLike | None = None,
        *,
        sample_weight: ArrayLike | None = None,
    ) -> Self:
        """Train on epochs that each hold one movement, or none.

        Parameters
        ----------
        X : `ranvier.Epochs`, or equally long (channels, samples) arrays
        y : (epochs,) array
            A label for each. `ranvier.Epochs` bring their own.
        sample_weight : (epochs,) array
            What each epoch counts for in the classifier. One of 0 is left out altogether.

        Returns
        -------
        self
        """
        fs = positive(self.fs, "fs")
        step = samples(self.step, fs, "step")
        recipe = self.resolved_recipe()
        sos = design_filter(recipe.band, None, recipe.order, fs)
        scaling = choice(recipe.scaling, _SCALINGS, "scaling")
        montage, trials = self._training_set(X, y, fs, sample_weight=sample_weight)
        check_two_classes(trials.labels, "training")
        size = self._window_size(trials.epochs, fs)
        trials, level_range = self._tamed(trials, montage, size, sos)
        epochs, labels = trials.epochs, trials.labels

        channel_scaling = scaling if scaling in ("standardize", "minmax") else None
        described = self._features(montage.n_channels, size, scaling)
        features = _filtered(described, sos, channel_scaling)
        if recipe.despikes:
            features = stages.Despiked(inner=features)

        energy = _energy(_cut(epochs, size), sos)
        rest = self._rest_class(energy, labels)
        of_movements = energy if rest is None else energy[labels != rest]
        events = _learn_events(of_movements, sos, montage.n_channels, step)

        self._train(montage, step, features, _shifted(trials, size, self._shifts(fs, size)))
        self._range = level_range
        self.rest_ = rest
        self._events = events
        return self

    def stream(
        self,
        *,
        events: bool = True,
        reject: float = 0.0,
        vote: int = 1,
        on_bad: OnBad = "raise",
    ) -> DecoderStream:
        """Start decoding a live signal: one decision for each movement, and none at rest.

        It is that of the window in which the movement lies as it did in training, and comes a fifth
        of a window after its ``sample``. With ``events=False`` every window is decided, and may
        ``vote``. The other options are those of `GestureDecoder.stream`.
        """
        check_is_fitted(self)
        if not events:
            return self._open_stream(reject, vote, on_bad)
        if count(vote, "vote") > 1:
            raise ValueError("events do not vote; pass events=False to decide every window")
        rest = self.rest_
        if rest is not None and self._trained_with["rest"] == "auto" and not rest_by_name([rest]):
            message = (
                f"{rest!r} is taken for rest and gives no events; if so, train with rest={rest!r}"
            )
            warnings.warn(f"{message}, and if not, with rest=None", stacklevel=2)
        return self._event_stream(reject, on_bad)

    def _event_stream(self, reject: float, on_bad: OnBad) -> DecoderStream:
        classes = self.classes_.tolist()
        front, events, rest = self._front, self._events, self.rest_
        native = _core.EventStream(
            sos=front.sos,
            step=front.step,
            on_bad=str(on_bad),
            features=front.features.native,
            classifier=self.classifier_._for_stream(),
            rules=[*self._checks(), _core.rejection(number(reject, "reject"))],
            activity=events["activity"].native,
            threshold=events["threshold"],
            most_late=events["most_late"],
            back=events["back"],
            ahead=events["ahead"],
            refractory=events["refractory"],
            rest=-1 if rest is None else classes.index(choice(rest, classes, "rest label")),
        )
        stream = DecoderStream(native, classes, front.montage)
        stream._gives_events = True
        return stream

    def _tamed(
        self, trials: TrainingSet, montage: Montage, size: int, sos: Floats
    ) -> tuple[TrainingSet, LevelRange]:
        """A shifted window may reach any part of its epoch, so whole epochs are screened."""
        despikes = self.resolved_recipe().despikes
        most_quiet = montage.n_channels // 2

        def levels_of(epochs: Floats) -> Stage:
            stage = level_stage(epochs, sos, epochs.shape[2] - 1)
            return stages.Despiked(inner=stage) if despikes else stage

        trials, level_range = tamed(
            trials, levels_of(trials.epochs), montage, most_quiet=most_quiet, stacklevel=3
        )
        if size < trials.epochs.shape[2]:
            windows = _shifted(trials, size, [0])
            level_range = screen(levels_of(windows.epochs), windows, most_quiet).level_range
        return trials, level_range

    def _trial_span(self) -> TrialSpan:
        # A window of its own is cut from an epoch of any length.
        return super()._trial_span() if self.window is None else self._span

    def _window_size(self, epochs: Floats, fs: float) -> int:
        length: int = epochs.shape[2]
        size = length if self.window is None else samples(self.window, fs, "window")
        if not _N_BINS <= size <= length:
            raise ValueError(
                f"the window must have {_N_BINS} samples or more, and fit epochs of shape "
                f"{epochs.shape[1:]}; it has {size}"
            )
        return size

    def _vectors(self, X: Iterable[ArrayLike]) -> Floats:
        check_is_fitted(self)
        size = self.window_size_
        signals = self._front.montage.trials(X, size)
        if self._trained_with["window"] is not None:
            signals = [_cut(signal, size) for signal in signals]
        return np.asarray(self._front.features.native.compute(stack(signals, size)))

    def _rest_class(self, energy: Floats, labels: Labels) -> Any:
        classes = np.unique(labels).tolist()
        if choice(self.rest, ["auto", None, *classes], "rest label") != "auto":
            return self.rest
        return rest_by_name(classes) or _quietest(energy, labels)

    def _features(self, n_channels: int, size: int, scaling: str) -> Stage:
        asked = statistic_names(self.resolved_recipe().features)
        # The mean of z-scores is rounding error, which a classifier's scaler would blow up.
        names = [n for n in asked if n != "bins" and (n, scaling) != ("mean", "standardize")]
        parts: list[Stage] = []
        if names or "bins" not in asked:
            parts.append(stages.Statistics(n_channels=n_channels, size=size, names=names))
        if "bins" in asked:
            means = stages.Samples(n_channels=n_channels, size=_N_BINS)
            parts.append(stages.projected(n_channels, size, means, bin_size=size // _N_BINS))
        joined = stages.Joined(parts=parts)
        return stages.Rescaled(inner=joined) if scaling == "window" else joined

    def _shifts(self, fs: float, size: int) -> list[int]:
        if (seconds := self.resolved_recipe().shifts) is None:
            return [0, -nearest(_SHIFT * size), nearest(_SHIFT * size)]
        shifts = [nearest(number(shift, "a shift") * fs) for shift in np.ravel(seconds)]
        if np.ndim(seconds) != 1 or not shifts or max(map(abs, shifts)) >= size:
            raise ValueError(
                f"shifts must list offsets in seconds, each under the window's {size / fs:g}; "
                f"got {seconds!r}"
            )
        return shifts

    def _state(self) -> dict[str, Any]:
        return super()._state() | {"rest": self.rest_, "events": self._events}

    def _restore(self, state: dict[str, Any]) -> None:
        super()._restore(state)
        self.rest_ = state["rest"]
        self._events = state["events"]
        self._event_stream(0.0, "raise")  # checks them
