"""The life cycle that decoders share: windows offline, the stream, and the state that is saved."""

from copy import deepcopy
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from ranvier import _core
from ranvier._base.arguments import choice, count, edges, number, positive
from ranvier._base.compiled import Compiled
from ranvier._base.sections import PASS_ALL
from ranvier._base.types import Band, Floats, Labels, OnBad
from ranvier.classifiers import Classifier
from ranvier.decoders._framework.live import DecoderStream
from ranvier.decoders._framework.montage import Montage
from ranvier.features import windows
from ranvier.filters import StreamFilter, butter, notch

_MAX_SECTIONS = 64


def design_filter(band: Band, mains: float | None, order: int, fs: float) -> Floats:
    low, high = edges(band)
    parts = [] if mains is None else [notch(mains, fs=fs)]
    if low is not None and high is not None:
        parts.append(butter(order, (low, high), "bandpass", fs=fs))
    elif low is not None:
        parts.append(butter(order, low, "highpass", fs=fs))
    elif high is not None:
        parts.append(butter(order, high, "lowpass", fs=fs))
    return np.vstack(parts) if parts else PASS_ALL


def filter_signal(sos: Floats, signal: Floats, name: str) -> Floats:
    """Filter as a stream would: causally, in float64, settled on the first sample."""
    try:
        return StreamFilter(sos, len(signal)).process(signal.astype(np.float64, copy=False))
    except ValueError as error:
        raise ValueError(f"in {name}, {error}") from None


def filter_channels(sos: Floats, montage: Montage, signal: Floats, name: str) -> Floats:
    filtered = filter_signal(sos, signal, name)
    filtered[montage.n_filtered :] = signal[montage.n_filtered :]
    return filtered


@dataclass(frozen=True)
class FrontEnd:
    """Everything between the raw signal and the classifier."""

    montage: Montage
    sos: Floats
    step: int
    features: Compiled

    def vectors(self, signal: Floats, name: str) -> Floats:
        """The ``(windows, features)`` of a checked signal."""
        native: _core.WindowFeatures = self.features.native
        filtered = filter_channels(self.sos, self.montage, signal, name)
        if filtered.shape[1] < native.size:
            return np.empty((0, native.width))
        return native.compute(windows(filtered, native.size, self.step))


class Decoder(ClassifierMixin, BaseEstimator):
    """A filter, a sliding window, its features and a classifier. Subclasses learn them in fit."""

    _RECIPES: ClassVar[dict[str, dict[str, Any]]]
    recipe: str
    _front: FrontEnd
    classifier_: Classifier
    classes_: Labels
    n_channels_: int

    def predict_windows(self, x: ArrayLike) -> Labels:
        """A label for each window of the continuous ``(channels, samples)`` signal ``x``.

        They are the labels that a stream of every window gives, computed on all cores.
        """
        check_is_fitted(self)
        vectors = self._front.vectors(self._front.montage.signal(x, "x"), "x")
        return self.classifier_.predict(vectors) if len(vectors) else self.classes_[:0]

    def _adopt(self, front: FrontEnd, classifier: Classifier) -> None:
        self._front = front
        self.classifier_ = classifier
        self.classes_ = classifier.classes_
        self.fs_, self.n_channels_ = front.montage.fs, front.montage.n_channels
        self.channel_names_ = front.montage.channel_names
        self.window_size_, self.step_size_ = front.features.native.size, front.step
        self._trained_with = deepcopy(self.get_params(deep=False))

    def _open_stream(
        self, reject: float, vote: int, on_bad: OnBad, speed_weights: ArrayLike = ()
    ) -> DecoderStream:
        rules = [
            _core.rejection(number(reject, "reject")),
            _core.majority_vote(count(vote, "vote")),
        ]
        if np.size(speed_weights):
            rules.append(_core.proportional_speed(np.ravel(speed_weights)))
        native = _core.DecoderStream(
            self._front.sos,
            self._front.step,
            str(on_bad),
            self._front.features.native,
            self.classifier_._for_stream(),
            rules,
        )
        return DecoderStream(native, self.classes_.tolist(), self._front.montage)

    def _setting(self, name: str) -> Any:
        """The argument of that name, or the recipe's value if it is None."""
        recipe = self._RECIPES[choice(self.recipe, self._RECIPES, "recipe")]
        return recipe[name] if getattr(self, name, None) is None else getattr(self, name)

    def _state(self) -> dict[str, Any]:
        front = self._front
        return {
            "fs": self.fs_,
            "channel_names": self.channel_names_,
            "units": front.montage.units,
            "sos": front.sos,
            "step": front.step,
            "features": front.features,
            "classifier": self.classifier_._state(),
        }

    def _restore(self, state: dict[str, Any]) -> None:
        if np.size(state["sos"]) > 6 * _MAX_SECTIONS:
            raise ValueError(f"the filter has more than {_MAX_SECTIONS} sections")
        n_channels, texts = (
            state["features"].native.n_channels,
            (state["channel_names"], state["units"]),
        )
        if any(t is not None and list(map(type, t)) != [str] * n_channels for t in texts):
            raise ValueError("the channel names and units do not match the features")
        montage = Montage(positive(state["fs"], "fs"), n_channels, *texts)
        front = FrontEnd(montage, state["sos"], state["step"], state["features"])
        self._adopt(front, self._restore_classifier(state["classifier"]))
        self._open_stream(0.0, 1, "raise")  # checks that the parts fit together

    def _new_classifier(self, vectors: Floats | None = None) -> Classifier:
        """An untrained one. It may depend on the training ``vectors``, if they are known."""
        raise NotImplementedError

    def _restore_classifier(self, state: dict[str, Any]) -> Classifier:
        classifier = self._new_classifier()
        classifier._restore(state)
        return classifier

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        return tags
