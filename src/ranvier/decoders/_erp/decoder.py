from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone

from ranvier._base.arguments import choice, positive, samples
from ranvier._base.compiled import stages
from ranvier._base.compiled.stages import Stage
from ranvier._base.sections import PASS_ALL, zero_phase, zero_phase_stage
from ranvier._base.types import Band, ClassWeight, Floats, Labels
from ranvier._data.labels import check_two_classes, class_shares
from ranvier.classifiers import Classifier
from ranvier.decoders._erp.toeplitz import linear_classifier, toeplitz_lda
from ranvier.decoders._framework.epochs import EpochDecoder
from ranvier.decoders._framework.front_end import FrontEnd, design_filter
from ranvier.decoders._framework.limiter import limit
from ranvier.decoders._framework.screening import level_stage, tamed
from ranvier.decoders._framework.training_set import TrainingSet
from ranvier.erp._features import KINDS, ErpFeatures
from ranvier.selection import KeepBest

# The discriminant's solve is cubic in their number.
_MOST_SAMPLES, _SAMPLE_LIMIT = 2560, 8192


def evoked_band(fs: float) -> Band:
    return 0.5, min(16.0, 0.45 * fs)


@dataclass(frozen=True, kw_only=True)
class ErpRecipe:
    """A cutoff, classifier or band of None follows the features and the rate."""

    features: Any
    alignment: str | None = None
    cutoff: float | None = None
    ranking: str | None = None
    n_features: int | None = None
    classifier: Any = None
    band: Band | None = None


_STUDY = ErpRecipe(
    features="amplitudes", alignment="published", classifier="linear_svm", band=(None, None)
)
_RECIPES = {
    "default": ErpRecipe(features="samples"),
    "published": replace(_STUDY, cutoff=5.0),
    "published_ranked": replace(_STUDY, ranking="r2", n_features=100),
}


def _new_selector(recipe: ErpRecipe) -> KeepBest | None:
    options: dict[str, Any] = {"n_features": recipe.n_features, "ranking": recipe.ranking}
    given = {name: value for name, value in options.items() if value is not None}
    return KeepBest(**given) if given else None


def _limited(samples: Stage, vectors: Floats, labels: Labels) -> tuple[Stage, Floats]:
    """The stage of time samples and its training ``vectors``, with a limiter after any binning."""
    limited, limiter = limit(vectors.reshape(len(vectors), samples.native.n_channels, -1), labels)
    if isinstance(samples, stages.Projected):
        samples = replace(samples, inner=limiter(inner=samples.inner))
    else:
        samples = limiter(inner=samples)
    return samples, limited.reshape(vectors.shape)


def _stationary_discriminant(
    vectors: Floats, trials: TrainingSet, class_weight: ClassWeight
) -> Classifier:
    """The default classifier of time samples, which come channel by channel."""
    if vectors.shape[1] > _SAMPLE_LIMIT:
        raise ValueError(
            f"the default classifier takes {_SAMPLE_LIMIT} values of an epoch at most, got "
            f"{vectors.shape[1]}; lower the cutoff, or name another classifier"
        )
    samples = vectors.reshape(*trials.epochs.shape[:2], -1)
    weights, biases = toeplitz_lda(samples, trials.labels, trials.weights)
    priors = class_shares(class_weight, trials.labels, trials.weights)
    return linear_classifier(np.unique(trials.labels), weights, biases + np.log(priors))


class ErpDecoder(EpochDecoder[ErpRecipe], command="erp", span=(0.0, 1.0), recipes=_RECIPES):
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
    class_weight : "balanced" or dict
        As for `ranvier.classifiers.Classifier`.
    random_state : int
        Seeds the named classifiers that draw random numbers.

    Attributes
    ----------
    scores_ : (channels, features of each) array
        By the ranking, or None without one.
    classifier_, classes_, fs_, n_channels_, channel_names_, window_size_, step_size_
        As in `GestureDecoder`.
    """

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
        class_weight: ClassWeight = None,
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
        self.class_weight = class_weight
        self.random_state = random_state

    def fit(
        self,
        X: Iterable[ArrayLike],
        y: ArrayLike | None = None,
        *,
        sample_weight: ArrayLike | None = None,
    ) -> Self:
        """Train. Wild epochs are mended or left out, with a warning that names them.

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
        montage, trials = self._training_set(X, y, fs, sample_weight=sample_weight)
        check_two_classes(trials.labels, "training", fewest=2)
        n_channels, size = trials.epochs.shape[1:]

        transformer = self._new_transformer(fs, n_channels * size)
        of_samples = transformer.kind == "samples"
        usual_band = evoked_band(fs) if of_samples else (None, None)
        sos = design_filter(usual_band if recipe.band is None else recipe.band, None, 1, fs)
        levels = level_stage(trials.epochs, sos, size - 1)
        trials, level_range = tamed(trials, levels, montage, most_quiet=n_channels // 2)
        labels = trials.labels
        filtered = zero_phase(sos, trials.epochs, size - 1)
        inner = transformer.fit(filtered)._features
        vectors = inner.native.compute(filtered)
        if of_samples and self.recipe == "default":
            inner, vectors = _limited(inner, vectors, labels)

        scores = None
        if (selector := _new_selector(recipe)) is not None:
            selector.fit(vectors, labels)
            inner = stages.Selected(columns=selector.kept_, inner=inner)
            vectors = vectors[:, selector.kept_]
            scores = selector.scores_.reshape(n_channels, -1)

        if of_samples and selector is None and recipe.classifier is None:
            classifier = _stationary_discriminant(vectors, trials, self.class_weight)
        else:
            classifier = self._new_classifier().fit(vectors, labels, trials.weights)
        features = zero_phase_stage(sos, None, inner, mirror=size - 1)
        self._adopt(FrontEnd(montage, PASS_ALL, step, features), classifier)
        self._range = level_range
        self.scores_ = scores
        return self

    def _new_transformer(self, fs: float, n_values: int) -> ErpFeatures:
        recipe = self.resolved_recipe()
        features = recipe.features
        cutoff = recipe.cutoff
        if isinstance(features, ErpFeatures):
            if features.fs != fs or self.cutoff is not None:
                raise ValueError(f"features must be for {fs:g} Hz, and hold the cutoff itself")
            return ErpFeatures(**clone(features).get_params())
        kind = choice(features, KINDS, "features")
        if cutoff is None and self.recipe == "default" and kind == "samples":
            cutoff = min(10.0, fs / 2 / np.ceil(n_values / _MOST_SAMPLES))
        alignment = recipe.alignment if kind == "amplitudes" else None
        return ErpFeatures(fs, kind, cutoff=cutoff, alignment=alignment)

    def _state(self) -> dict[str, Any]:
        return super()._state() | {"scores": self.scores_}

    def _restore(self, state: dict[str, Any]) -> None:
        super()._restore(state)
        self.scores_ = state["scores"]
