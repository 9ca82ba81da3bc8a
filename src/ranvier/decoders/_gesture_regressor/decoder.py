import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.metrics import r2_score
from sklearn.utils import RegressorTags
from sklearn.utils.validation import check_is_fitted

from ranvier import _core
from ranvier._base.arguments import number, positive, samples
from ranvier._base.compiled.models import Regression, TrainingCloud
from ranvier._base.compiled.stages import Stage
from ranvier._base.types import Band, Floats, OnBad
from ranvier._data.recording import Recording, ours
from ranvier.decoders._framework.decoder import CAUSAL_ORDER, Decoder
from ranvier.decoders._framework.front_end import FrontEnd, design_filter
from ranvier.decoders._framework.live import Decision, DecoderStream
from ranvier.decoders._framework.montage import Montage, refuse_all_flat, trial_list
from ranvier.decoders._framework.wake import armed
from ranvier.decoders._gesture.classes import GaussianClasses
from ranvier.decoders._gesture.confidence import folds
from ranvier.decoders._gesture.features import covariance_groups, learn_features
from ranvier.decoders._gesture.novelty import Novelty
from ranvier.decoders._gesture.placement import FeatureLayout
from ranvier.decoders._gesture.trials import (
    amplitudes_of,
    check_step,
    filtered_trials,
    tame_windows,
    warn_of_offset,
)
from ranvier.decoders._gesture_regressor.model import fit_regression, with_running_means
from ranvier.decoders._gesture_regressor.targets import check_targets, of_windows, without_spikes
from ranvier.features import windows

# docs/proportional-control.md says how these were chosen.
_FEATURES = ("mav", "log_mav", "log_covariance")
_COVARIANCE_EMPHASIS = 0.3
_MEMORY = 0.2  # seconds: the time constant of the running means


class _OutputStream(DecoderStream):
    _native: "_core._WindowStream"
    _is_scalar: bool

    def push(self, block: ArrayLike) -> list[Decision]:
        if type(block) is not np.ndarray and isinstance(block := ours(block), Recording):
            block = self._montage.signal(block, "block")
        return self._native.push_outputs(block, Decision, self._is_scalar)


def _usual_peak(amplitudes: Floats, targets: Floats) -> float:
    """Of the windows in general, or of those with the rarest targets if effort is rare."""
    loudest = amplitudes.max(axis=1)
    ranges = np.ptp(targets, axis=0)
    rarity = np.max(
        np.abs(targets - np.median(targets, axis=0)) / np.where(ranges, ranges, 1), axis=1
    )
    return float(max(np.percentile(loudest, 95), np.median(loudest[rarity >= 0.5 * rarity.max()])))


def _learn_novelty(
    features: Stage, cut: list[Floats], vectors: Floats
) -> tuple[TrainingCloud, Novelty]:
    """All the windows are one class."""
    classes = np.zeros(len(vectors), np.intp)
    signals = np.repeat(np.arange(len(cut)), [len(own) for own in cut])
    distances = [np.empty(0)]
    for trained, tested in folds(classes, signals, vectors.shape[1]):
        cloud = GaussianClasses.of(vectors[trained], classes[trained]).cloud
        distances.append(cloud.native.distances(vectors[tested]))
    cloud = GaussianClasses.of(vectors, classes).cloud
    return cloud, Novelty.learn(features, cloud, cut, np.concatenate(distances))


class GestureRegressor(Decoder[None], command="gesture_regressor"):
    """Continuous outputs, such as a grip's force or a wrist's angles, from raw surface EMG.

    Each window's outputs come from its features and their running means over the last 0.2 s, and
    stay within the range of the training's targets.

    Parameters
    ----------
    fs : float
        The sampling rate in Hz.
    window, step : float
        The length of a window and the time between outputs, in seconds, to the nearest sample.
    features : name or names
        As for `GestureDecoder`. By default ``mav``, ``log_mav`` and the log covariance.
    band : (low, high)
        The edges in Hz of a causal second-order Butterworth filter. Either may be None.
    notch : float
        A mains frequency to remove.
    random_state : int
        Seeds the choice of the model's hidden units.

    Attributes
    ----------
    n_outputs_ : int
    fs_, n_channels_, channel_names_, window_size_, step_size_
        As in `Decoder`.
    """

    def __init__(
        self,
        fs: float,
        window: float = 0.2,
        step: float = 0.05,
        *,
        features: str | Sequence[str] | None = None,
        band: Band = (10.0, None),
        notch: float | None = None,
        random_state: int | None = 0,
    ) -> None:
        self.fs = fs
        self.window = window
        self.step = step
        self.features = features
        self.band = band
        self.notch = notch
        self.random_state = random_state

    def fit(self, X: Iterable[ArrayLike], y: Any = None) -> Self:
        """Train on every window of every signal. If it fails, an earlier training stays whole.

        Parameters
        ----------
        X : list of (channels, samples) arrays or recordings
            Raw, continuous signals of any lengths.
        y : list of (samples,) or (outputs, samples) arrays
            A target for each, in any units. A window takes its last sample's.

        Returns
        -------
        self
        """
        fs, size = positive(self.fs, "fs"), self._window_size()
        step = samples(self.step, fs, "step")
        sos = design_filter(self.band, self.notch, CAUSAL_ORDER, fs)
        montage, signals, targets = self._training_data(X, y)
        check_step(step, size, signals, fs)

        filtered = list(filtered_trials(sos, montage, signals, None))
        warn_of_offset(filtered, montage)
        cut = [windows(x, size, step) for x in filtered]
        cut, wanted = self._tamed(cut, [of_windows(t, size, step) for t in targets], montage)
        if not np.ptp(wanted, axis=0).any():
            raise ValueError(
                "the targets are the same for every window, so there is nothing to learn"
            )
        groups = covariance_groups(montage.n_channels) if self.features is None else 1
        features = learn_features(
            _FEATURES if self.features is None else self.features, cut, fs, groups
        )
        vectors = [features.native.compute(own) for own in cut]

        share = -math.expm1(-step / fs / _MEMORY)
        emphasis = np.ones(features.native.width)
        emphasis[FeatureLayout.of(features).terms] = _COVARIANCE_EMPHASIS
        inputs = np.vstack([with_running_means(own, share) for own in vectors])
        model = fit_regression(inputs, wanted, np.tile(emphasis, 2), step / fs, self.random_state)

        self._cloud, self._novelty = _learn_novelty(features, cut, np.vstack(vectors))
        self._adopt_model(model, share, is_scalar=targets[0].ndim == 1)
        self._adopt_front(FrontEnd(montage, sos, step, features))
        return self

    def predict_windows(self, x: ArrayLike) -> Floats:
        """The outputs for each window of a continuous signal: those that a stream of it gives.

        A window that is unlike the training has outputs too, as with ``reject=0``.

        Parameters
        ----------
        x : (channels, samples) array or `ranvier.Recording`

        Returns
        -------
        (windows,) or (windows, outputs) array
            As the targets had one axis or two, and in their units.
        """
        stream = self.stream(reject=0)
        outputs = np.array(
            [d.label for d in stream.push(self._front.montage.signal(x, "x"))], float
        )
        return outputs if self._is_scalar else outputs.reshape(-1, self.n_outputs_)

    def predict(self, X: Iterable[ArrayLike]) -> list[Floats]:  # type: ignore[override]
        """`predict_windows` of each signal.

        Parameters
        ----------
        X : list of (channels, samples) arrays or recordings

        Returns
        -------
        list of (windows,) or (windows, outputs) arrays
        """
        check_is_fitted(self)
        return [self.predict_windows(x) for x in self._front.montage.trials(X, self.window_size_)]

    def score(self, X: Iterable[ArrayLike], y: Any) -> float:
        """R² over all the windows, as a mean over the outputs.

        Parameters
        ----------
        X, y
            As for `fit`.

        Returns
        -------
        float
        """
        return float(r2_score(*self._wanted_and_given(X, y)))

    def stream(  # type: ignore[override]
        self,
        *,
        reject: float = 0.5,
        wake: Any = None,
        awake: float | None = None,
        on_bad: OnBad = "raise",
    ) -> DecoderStream:
        """Start decoding a live signal. Training this decoder again does not change the stream.

        A decision's ``label`` is its outputs: a float, or a tuple if the targets had two axes. Its
        ``confidence`` is 0 for signal that is unlike the training, and otherwise 1.

        Parameters
        ----------
        reject : float
            Signal that is unlike the training gets the label None, unless this is 0.
        wake : `GestureEventDecoder`, or a pair of one and its label
        awake, on_bad
            All three as for `GestureDecoder.stream`.

        Returns
        -------
        `DecoderStream`
        """
        check_is_fitted(self)
        rules = [
            self._novelty.rule(self._cloud),
            _core.running_means(self._share),
            _core.rejection(number(reject, "reject")),
        ]
        native = self._front.native_stream(self._model.native, rules, on_bad)
        stream = _OutputStream(native, [], self._front.montage)
        stream._is_scalar = self._is_scalar
        return armed(stream, wake, awake, on_bad)

    def _window_size(self) -> int:
        return samples(self.window, positive(self.fs, "fs"), "window")

    def _training_data(self, X: Any, y: Any) -> tuple[Montage, list[Floats], list[Floats]]:
        trials = trial_list(X)
        montage = Montage.of(trials[0], positive(self.fs, "fs"))
        signals = montage.trials(trials, self._window_size())
        targets = check_targets(y, signals)
        refuse_all_flat(signals)
        return montage, signals, targets

    @staticmethod
    def _tamed(
        cut: list[Floats], targets: list[Floats], montage: Montage
    ) -> tuple[list[Floats], Floats]:
        """Each signal's windows without the wild ones, and all their targets."""
        cut, targets = without_spikes(cut, targets)
        amplitudes = [amplitudes_of(own, montage) for own in cut]
        tame = tame_windows(amplitudes, _usual_peak(np.vstack(amplitudes), np.vstack(targets)))
        kept = [own[index] for own, index in zip(cut, tame, strict=True)]
        wanted = [own[index] for own, index in zip(targets, tame, strict=True)]
        return [own for own in kept if len(own)], np.vstack(wanted)

    def _wanted_and_given(self, X: Iterable[ArrayLike], y: Any) -> tuple[Floats, Floats]:
        """The targets and the outputs of all the windows, each ``(windows, outputs)``."""
        check_is_fitted(self)
        signals = self._front.montage.trials(X, self.window_size_)
        targets = check_targets(y, signals)
        wanted = np.vstack([of_windows(t, self.window_size_, self.step_size_) for t in targets])
        if wanted.shape[1] != self.n_outputs_:
            raise ValueError(
                f"the decoder has {self.n_outputs_} outputs, and the targets have {wanted.shape[1]}"
            )
        return wanted, np.concatenate(self.predict(signals)).reshape(wanted.shape)

    def _adopt_model(self, model: Regression, share: float, is_scalar: bool) -> None:
        self._model = model
        self._share = share
        self._is_scalar = is_scalar
        self.n_outputs_ = model.native.n_classes

    def _state(self) -> dict[str, Any]:
        return self._front_state() | {
            "model": self._model,
            "running_share": self._share,
            "is_scalar": self._is_scalar,
            "cloud": self._cloud,
            "novelty": asdict(self._novelty),
        }

    def _restore(self, state: dict[str, Any]) -> None:
        self._adopt_front(self._restored_front(state))
        self._adopt_model(state["model"], state["running_share"], bool(state["is_scalar"]))
        if self._is_scalar and self.n_outputs_ != 1:
            raise ValueError("the outputs do not match the model")
        self._cloud, self._novelty = state["cloud"], Novelty(**state["novelty"])
        self.stream()  # checks that the parts fit together

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.estimator_type, tags.classifier_tags = "regressor", None
        tags.regressor_tags = RegressorTags()
        return tags
