import warnings
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.utils.validation import check_is_fitted

from ranvier import _core
from ranvier._base.arguments import choice, count, nearest, number, positive, samples
from ranvier._base.compiled import Compiled
from ranvier._base.sections import zero_phase_stage
from ranvier._base.types import Band, Floats, Labels, OnBad
from ranvier._data.labels import check_two_classes, rest_by_name
from ranvier.classifiers import Classifier
from ranvier.decoders._framework.decoder import design_filter
from ranvier.decoders._framework.epochs import EpochDecoder, stack
from ranvier.decoders._framework.live import DecoderStream
from ranvier.features._statistics import STUDY_STATISTICS, statistic_names
from ranvier.spatial._projection import projected, sample_features

_STUDY_STEP = 10 / 128
_SCALINGS = ("window", "none", "standardize", "minmax")

# docs/eye-movements.md says how these were chosen. Durations are shares of the window.
_N_BINS = 10
_SHIFT = 0.15
_AHEAD, _BACK, _REFRACTORY = 0.22, 0.36, 0.6
_TAIL, _MOST_LATE = 0.2, 1.25  # with so much more energy at its end, a window is too early
_THRESHOLD = 0.25  # of the movements' median activity
_REST_RATIO = 0.4  # of the next quietest class's


def _cut(epochs: Floats, size: int, shift: int = 0) -> Floats:
    """The middle of each epoch, moved by ``shift``. Past its ends, its edge samples repeat."""
    length = epochs.shape[-1]
    # The edge's neighbour stands in, as it does in despiking, lest a wild sample be repeated.
    at = (length - size) // 2 + shift + np.arange(size)
    return epochs[..., np.where(at < 0, 1, np.where(at >= length, length - 2, at))]


def _quietest(energy: Floats, labels: Labels) -> Any:
    """The class that is far less active than every other, or None."""
    activity = np.sqrt(energy @ np.median(energy, axis=0))
    classes = np.unique(labels).tolist()
    levels = np.array([np.median(activity[labels == label]) for label in classes])
    lowest, second = np.sort(levels)[:2]
    return classes[levels.argmin()] if lowest < _REST_RATIO * second else None


class EyeMovementDecoder(EpochDecoder):
    """Eye movements and blinks from epochs of raw frontal EEG or EOG, one channel or more.

    Each window is filtered on its own, with zero phase, after single wild samples are removed.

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
    random_state : int
        Seeds the named classifiers that draw random numbers.

    Attributes
    ----------
    rest_ : label
        That class, or None.
    classifier_, classes_, fs_, n_channels_, channel_names_, window_size_, step_size_
        As in `GestureDecoder`.
    """

    _events: dict[str, Any]
    _STUDY: ClassVar = {
        "features": STUDY_STATISTICS,
        "classifier": "gaussian_svm",
        "band": (0.5, 30.0),
        "order": 5,
        "scaling": "standardize",
    }
    _RECIPES: ClassVar = {
        "default": {
            "features": ("max", "min", "max_step", "min_step", "bins"),
            "classifier": make_pipeline(StandardScaler(), SVC(C=10.0, gamma="auto")),
            "band": (0.3, 10.0),
            "order": 2,
            "scaling": "window",
            "shifts": None,  # they follow the window
        },
        "published": _STUDY | {"shifts": (0.0,)},
        "published_live": _STUDY | {"shifts": np.arange(-4, 4) * _STUDY_STEP},
    }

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
        self.random_state = random_state

    def fit(self, X: Iterable[ArrayLike], y: ArrayLike | None = None) -> Self:
        """Train on equally long ``(channels, samples)`` epochs, each with one movement or none."""
        fs = positive(self.fs, "fs")
        step = samples(self.step, fs, "step")
        sos = design_filter(self._setting("band"), None, self._setting("order"), fs)
        scaling = choice(self._setting("scaling"), _SCALINGS, "scaling")
        montage, epochs, labels = self._training_epochs(X, y, fs)
        check_two_classes(labels, "training")
        n_channels, length = epochs.shape[1:]
        size = length if self.window is None else samples(self.window, fs, "window")
        if not _N_BINS <= size <= length:
            raise ValueError(
                f"the window must have {_N_BINS} samples or more, and fit epochs of shape "
                f"{epochs.shape[1:]}; it has {size}"
            )

        def cleaned(inner: Compiled, of_channels: str | None = None) -> Compiled:
            filtered = zero_phase_stage(sos, of_channels, inner, mirror=size - 1)
            return Compiled("despiked", {"inner": filtered})

        features = self._features(n_channels, size, scaling)
        features = cleaned(features, scaling if scaling in _SCALINGS[2:] else None)
        shifted = np.concatenate([_cut(epochs, size, shift) for shift in self._shifts(fs, size)])

        windows = _cut(epochs, size)
        signals = cleaned(sample_features(n_channels, size)).native.compute(windows)
        energy = np.square(signals).reshape(windows.shape).sum(axis=1)
        rest = self._rest_class(energy, labels)
        moving = energy if rest is None else energy[labels != rest]
        profile = np.median(moving, axis=0)
        profile /= profile.sum() or 1
        activity = Compiled(
            "activity_features",
            {"n_channels": n_channels, "weights": profile, "tail": nearest(_TAIL * size)},
        )

        self._train(montage, step, features, shifted, np.resize(labels, len(shifted)))
        ahead, back, refractory = (
            max(nearest(share * size / step), 1) for share in (_AHEAD, _BACK, _REFRACTORY)
        )
        self.rest_, self._events = (
            rest,
            {
                "activity": cleaned(activity),
                "threshold": _THRESHOLD * float(np.median(np.sqrt(moving @ profile))),
                "most_late": _MOST_LATE,
                "back": back,
                "ahead": ahead,
                "refractory": refractory,
            },
        )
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
        classes, front, rules, rest = self.classes_.tolist(), self._front, self._events, self.rest_
        native = _core.EventStream(
            front.sos,
            front.step,
            str(on_bad),
            front.features.native,
            self.classifier_._for_stream(),
            [_core.rejection(number(reject, "reject"))],
            rules["activity"].native,
            rules["threshold"],
            rules["most_late"],
            rules["back"],
            rules["ahead"],
            rules["refractory"],
            -1 if rest is None else classes.index(choice(rest, classes, "rest label")),
        )
        return DecoderStream(native, classes, front.montage)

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

    def _features(self, n_channels: int, size: int, scaling: str) -> Compiled:
        asked = statistic_names(self._setting("features"))
        # The mean of z-scores is rounding error, which a classifier's scaler would blow up.
        names = [n for n in asked if n != "bins" and (n, scaling) != ("mean", "standardize")]
        parts = []
        if names or "bins" not in asked:
            arguments = {"n_channels": n_channels, "size": size, "names": names}
            parts.append(Compiled("statistics_features", arguments))
        if "bins" in asked:
            means = sample_features(n_channels, _N_BINS)
            parts.append(projected(n_channels, size, means, bin_size=size // _N_BINS))
        joined = Compiled("joined", {"parts": parts})
        return Compiled("rescaled", {"inner": joined}) if scaling == "window" else joined

    def _shifts(self, fs: float, size: int) -> list[int]:
        if (seconds := self._setting("shifts")) is None:
            return [0, -nearest(_SHIFT * size), nearest(_SHIFT * size)]
        shifts = [nearest(number(shift, "a shift") * fs) for shift in np.ravel(seconds)]
        if np.ndim(seconds) != 1 or not shifts or max(map(abs, shifts)) >= size:
            raise ValueError(
                f"shifts must list offsets in seconds, each under the window's {size / fs:g}; "
                f"got {seconds!r}"
            )
        return shifts

    def _new_classifier(self, vectors: Floats | None = None) -> Classifier:
        return Classifier(self._setting("classifier"), random_state=self.random_state)

    def _state(self) -> dict[str, Any]:
        return super()._state() | {"rest": self.rest_, "events": self._events}

    def _restore(self, state: dict[str, Any]) -> None:
        super()._restore(state)
        self.rest_, self._events = state["rest"], state["events"]
        self._event_stream(0.0, "raise")  # checks them
