from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression

from ranvier import _core, spatial
from ranvier._base.arguments import choice, edges, positive, samples
from ranvier._base.sections import zero_phase, zero_phase_stage
from ranvier._base.types import Band, Floats
from ranvier._data.trial_sets import Others, check_others
from ranvier.classifiers import Classifier
from ranvier.decoders._framework.epochs import EpochDecoder, stack
from ranvier.decoders._framework.front_end import design_filter
from ranvier.decoders._framework.span import TrialSpan
from ranvier.spectral import ArCoefficients, SpectralFeatures

_PATTERNS = {
    "csp": spatial.CSP,
    "regularized_csp": spatial.RegularizedCSP,
    "composite_csp": spatial.CompositeCSP,
}
_SPECTRA = ("welch", "burg", "yule_walker")
_FEATURES = ("tangent_space", *_PATTERNS, "filter_bank_csp", *_SPECTRA, "ar_coefficients")
_TRANSFORMERS = (
    spatial.TangentSpace,
    *_PATTERNS.values(),
    spatial.FilterBankCSP,
    SpectralFeatures,
    ArCoefficients,
)


@dataclass(frozen=True, kw_only=True)
class ImageryRecipe:
    features: Any
    classifier: Any  # None follows the features
    band: Band
    order: int
    scaling: str


_RECIPES = {
    "default": ImageryRecipe(
        features="tangent_space", classifier=None, band=(8.0, 30.0), order=4, scaling="none"
    ),
    "published": ImageryRecipe(
        features="burg", classifier="linear_svm", band=(0.5, 30.0), order=5, scaling="standardize"
    ),
}


def _preprocess(epochs: Floats, sos: Floats, scaling: str) -> Floats:
    filtered = zero_phase(sos, epochs)
    return filtered if scaling == "none" else _core.normalize(filtered, scaling, -1, 0)


class MotorImageryDecoder(
    EpochDecoder[ImageryRecipe],
    command="motor_imagery",
    span=TrialSpan(0.5, 3.5, yields_to="spacing"),
    recipes=_RECIPES,
):
    """Imagined or real movements from epochs of raw EEG, in any units, for two classes or more.

    Each epoch is filtered on its own, with zero phase. A stream treats its latest window, which is
    as long as the training epochs, as one more epoch.

    Parameters
    ----------
    fs : float
        The sampling rate in Hz.
    step : float
        The time between a stream's decisions, in seconds.
    recipe : "default" or "published"
        Sets whichever of the next four are None. The default is the tangent space of 8–30 Hz with
        logistic regression. The elbow study's best recipe is 0.5–30 Hz, z-scores, the Burg spectrum
        and an SVM.
    features : name or transformer
        ``"tangent_space"``, ``"csp"``, ``"regularized_csp"``, ``"composite_csp"``,
        ``"filter_bank_csp"``, ``"welch"``, ``"burg"``, ``"yule_walker"`` or ``"ar_coefficients"``.
        For other settings, pass the transformer from `ranvier.spatial` or `ranvier.spectral`.
    classifier : name or scikit-learn classifier
        As for `ranvier.classifiers.Classifier`.
    band : (low, high)
        The edges in Hz of a Butterworth filter. Either may be None.
    scaling : "none", "standardize" or "minmax"
        Of each channel of each filtered epoch.
    random_state : int
        Seeds the named classifiers that draw random numbers.

    Attributes
    ----------
    features_ : the fitted transformer, with ``patterns_`` if it is a CSP.
    classifier_, classes_, fs_, n_channels_, channel_names_, window_size_, step_size_
        As in `GestureDecoder`.
    """

    def __init__(
        self,
        fs: float,
        *,
        step: float = 0.25,
        recipe: str = "default",
        features: Any = None,
        classifier: Any = None,
        band: Band | None = None,
        scaling: str | None = None,
        random_state: int | None = 0,
    ) -> None:
        self.fs = fs
        self.step = step
        self.recipe = recipe
        self.features = features
        self.classifier = classifier
        self.band = band
        self.scaling = scaling
        self.random_state = random_state

    def fit(
        self, X: Iterable[ArrayLike], y: ArrayLike | None = None, others: Others | None = None
    ) -> Self:
        """Train on equally long ``(channels, samples)`` epochs, and a label for each.

        ``others``, for regularized and composite CSP only, is a list with a pair of raw epochs and
        labels for each other person.
        """
        fs = positive(self.fs, "fs")
        step = samples(self.step, fs, "step")
        recipe = self.resolved_recipe()
        sos = design_filter(recipe.band, None, recipe.order, fs)
        scaling = choice(recipe.scaling, ("none", "standardize", "minmax"), "scaling")
        montage, epochs, labels = self._training_epochs(X, y, fs)
        size = epochs.shape[2]

        transformer = self._new_transformer(len(np.unique(labels)))
        options: dict[str, Any] = {}
        if isinstance(transformer, spatial.RegularizedCSP | spatial.CompositeCSP):
            options["others"] = []
            for theirs, their_labels in check_others(others):
                their_epochs = stack(montage.trials(theirs), size, "the others' trial")
                options["others"].append((_preprocess(their_epochs, sos, scaling), their_labels))
        elif others is not None:
            raise ValueError("only regularized and composite CSP use other people's epochs")
        transformer.fit(_preprocess(epochs, sos, scaling), labels, **options)

        inner = transformer._compile(montage.n_channels, size)
        features = zero_phase_stage(sos, None if scaling == "none" else scaling, inner)
        self._train(montage, step, features, epochs, labels)
        self.features_ = transformer
        return self

    def _new_transformer(self, n_classes: int) -> Any:
        recipe = self.resolved_recipe()
        features = recipe.features
        if type(features) in _TRANSFORMERS:
            if getattr(features, "fs", self.fs) != self.fs:
                raise ValueError(f"features is for {features.fs:g} Hz, but fs is {self.fs:g} Hz")
            return clone(features)
        name = choice(features, _FEATURES, "features")
        band = edges(recipe.band)
        n_components = 2 * max(n_classes, 2)
        if name in _PATTERNS:
            return _PATTERNS[name](n_components)
        if name in _SPECTRA:
            return SpectralFeatures(self.fs, name, band=band)
        if name == "filter_bank_csp":
            low, high = band[0] or 4.0, band[1] or min(40.0, 0.45 * self.fs)
            cuts = np.linspace(low, high, max(round((high - low) / 4), 1) + 1).tolist()
            return spatial.FilterBankCSP(self.fs, list(pairwise(cuts)), n_components=n_components)
        return spatial.TangentSpace() if name == "tangent_space" else ArCoefficients()

    def _new_classifier(self, vectors: Floats | None = None) -> Classifier:
        recipe = self.resolved_recipe()
        estimator = recipe.classifier
        features = recipe.features
        if estimator is None:
            # Tangent vectors share a scale that means something, which a scaler would undo.
            tangent = isinstance(features, spatial.TangentSpace) or features == "tangent_space"
            estimator = LogisticRegression(max_iter=2000) if tangent else "lda"
        return Classifier(estimator, random_state=self.random_state)

    def _state(self) -> dict[str, Any]:
        learned = {name: v for name, v in vars(self.features_).items() if name.endswith("_")}
        return super()._state() | {"transformer": self.features_, "learned": learned}

    def _restore(self, state: dict[str, Any]) -> None:
        super()._restore(state)
        self.features_ = state["transformer"]
        vars(self.features_).update({k: v for k, v in state["learned"].items() if k.endswith("_")})
