from collections.abc import Iterable
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone

from ranvier._base.arguments import choice, positive, samples
from ranvier._base.sections import PASS_ALL, zero_phase, zero_phase_stage
from ranvier._base.types import Band, Floats
from ranvier._data.labels import check_two_classes
from ranvier.classifiers import Classifier
from ranvier.decoders._erp.toeplitz import linear_classifier, toeplitz_lda
from ranvier.decoders._framework.decoder import FrontEnd, design_filter
from ranvier.decoders._framework.epochs import EpochDecoder
from ranvier.erp._features import KINDS, ErpFeatures
from ranvier.selection import KeepBest
from ranvier.spatial._projection import selected

# The discriminant's solve is cubic in their number.
_MOST_SAMPLES, _SAMPLE_LIMIT = 2560, 8192


def evoked_band(fs: float) -> Band:
    return 0.5, min(16.0, 0.45 * fs)


class ErpDecoder(EpochDecoder):
    """Which event evoked each epoch of raw EEG, in any units, for two classes or more.

    Epochs must be locked to their events. Each is filtered on its own, with zero phase.

    Parameters
    ----------
    fs : float
        The sampling rate in Hz.
    step : float
        The time between a stream's decisions, in seconds.
    recipe : "default", "published" or "published_ranked"
        Sets whichever of the next six are None. The default is time samples of 0.5–16 Hz, with a
        discriminant for stationary noise. The study's are phase-aligned amplitudes with a linear
        SVM: those up to 5 Hz, or the 100 with the largest squared correlation.
    features : "samples", "power", "band_power", "amplitudes" or `ranvier.erp.ErpFeatures`
    cutoff : float
        The highest frequency in named features, in Hz. Half of ``fs`` keeps all.
    ranking : name
    n_features : int
        If either is set, only the best features are kept, as by `ranvier.selection.KeepBest`.
    classifier : name or scikit-learn classifier
        As for `ranvier.classifiers.Classifier`.
    band : (low, high)
        The edges in Hz of a first-order Butterworth filter. Either may be None. Other features than
        samples have none by default.
    random_state : int
        Seeds the named classifiers that draw random numbers.

    Attributes
    ----------
    scores_ : (channels, features of each) array
        By the ranking, or None without one.
    classifier_, classes_, fs_, n_channels_, channel_names_, window_size_, step_size_
        As in `GestureDecoder`.
    """

    _STUDY: ClassVar = {
        "features": "amplitudes",
        "alignment": "published",
        "cutoff": None,
        "ranking": None,
        "n_features": None,
        "classifier": "linear_svm",
        "band": (None, None),
    }
    _RECIPES: ClassVar = {
        # Its cutoff, classifier and band follow the features and the rate.
        "default": dict.fromkeys(_STUDY) | {"features": "samples"},
        "published": _STUDY | {"cutoff": 5.0},
        "published_ranked": _STUDY | {"ranking": "r2", "n_features": 100},
    }

    def __init__(
        self,
        fs: float,
        *,
        step: float = 0.1,
        recipe: str = "default",
        features: Any = None,
        cutoff: float | None = None,
        ranking: str | None = None,
        n_features: int | None = None,
        classifier: Any = None,
        band: Band | None = None,
        random_state: int | None = 0,
    ) -> None:
        self.fs = fs
        self.step = step
        self.recipe = recipe
        self.features = features
        self.cutoff = cutoff
        self.ranking = ranking
        self.n_features = n_features
        self.classifier = classifier
        self.band = band
        self.random_state = random_state

    def fit(self, X: Iterable[ArrayLike], y: ArrayLike | None = None) -> Self:
        """Train on equally long ``(channels, samples)`` epochs, and a label for each."""
        fs = positive(self.fs, "fs")
        step, band = samples(self.step, fs, "step"), self._setting("band")
        montage, epochs, labels = self._training_epochs(X, y, fs)
        classes = check_two_classes(labels, "training", fewest=2)
        n_channels, size = epochs.shape[1:]
        transformer = self._new_transformer(fs, n_channels * size)
        if band is None:
            band = evoked_band(fs) if transformer.kind == "samples" else (None, None)
        sos = design_filter(band, None, 1, fs)
        filtered = zero_phase(sos, epochs, size - 1)
        transformer.fit(filtered)
        inner, vectors, scores = transformer._features, transformer.transform(filtered), None

        asked = {name: self._setting(name) for name in ("n_features", "ranking")}
        if asked := {name: value for name, value in asked.items() if value is not None}:
            selector = KeepBest(**asked).fit(vectors, labels)
            inner, vectors = selected(selector.kept_, inner), vectors[:, selector.kept_]
            scores = selector.scores_.reshape(n_channels, -1)
        if transformer.kind == "samples" and not asked and self._setting("classifier") is None:
            if vectors.shape[1] > _SAMPLE_LIMIT:
                raise ValueError(
                    f"the default classifier takes {_SAMPLE_LIMIT} values of an epoch at most, got "
                    f"{vectors.shape[1]}; lower the cutoff, or name another classifier"
                )
            weights, biases = toeplitz_lda(vectors.reshape(len(epochs), n_channels, -1), labels)
            log_priors = np.log(np.unique(labels, return_counts=True)[1] / len(labels))
            classifier = linear_classifier(classes, weights, biases + log_priors)
        else:
            classifier = self._new_classifier().fit(vectors, labels)
        features = zero_phase_stage(sos, None, inner, mirror=size - 1)
        self._adopt(FrontEnd(montage, PASS_ALL, step, features), classifier)
        self.scores_ = scores
        return self

    def _new_transformer(self, fs: float, n_values: int) -> ErpFeatures:
        features, cutoff = self._setting("features"), self._setting("cutoff")
        if isinstance(features, ErpFeatures):
            if features.fs != fs or self.cutoff is not None:
                raise ValueError(f"features must be for {fs:g} Hz, and hold the cutoff itself")
            return ErpFeatures(**clone(features).get_params())
        kind = choice(features, KINDS, "features")
        if cutoff is None and self.recipe == "default" and kind == "samples":
            cutoff = min(10.0, fs / 2 / np.ceil(n_values / _MOST_SAMPLES))
        alignment = self._setting("alignment") if kind == "amplitudes" else None
        return ErpFeatures(fs, kind, cutoff=cutoff, alignment=alignment)

    def _new_classifier(self, vectors: Floats | None = None) -> Classifier:
        estimator = self._setting("classifier")
        return Classifier("lda" if estimator is None else estimator, random_state=self.random_state)

    def _state(self) -> dict[str, Any]:
        return super()._state() | {"scores": self.scores_}

    def _restore(self, state: dict[str, Any]) -> None:
        super()._restore(state)
        self.scores_ = state["scores"]
