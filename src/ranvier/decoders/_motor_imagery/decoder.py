import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from ranvier import _core
from ranvier._base.arguments import choice, number, positive, samples
from ranvier._base.compiled import stages
from ranvier._base.compiled.models import LevelRange
from ranvier._base.sections import PASS_ALL, zero_phase, zero_phase_stage
from ranvier._base.types import Band, ClassWeight, Floats, Indices, Labels, Mask, OnBad
from ranvier._data.labels import check_two_classes, rest_by_name
from ranvier._data.trial_sets import Others, check_others
from ranvier._data.wild import FAR, warn_of_wild
from ranvier.classifiers import Classifier
from ranvier.decoders._framework import linear
from ranvier.decoders._framework.epochs import stack
from ranvier.decoders._framework.front_end import FrontEnd, design_filter
from ranvier.decoders._framework.live import DecoderStream
from ranvier.decoders._framework.montage import Montage
from ranvier.decoders._framework.recalibration import RecalibratedDecoder
from ranvier.decoders._framework.screening import level_stage, mend, screen
from ranvier.decoders._framework.sittings import number_groups
from ranvier.decoders._framework.span import TrialSpan
from ranvier.decoders._motor_imagery import centering, false_rate, shape
from ranvier.decoders._motor_imagery.features import BORROWING, new_transformer, usual_classifier
from ranvier.spatial import TangentSpace

_BURST = 12.0  # times a channel's usual RMS
_REACH = 1.0  # by how much a labelled recalibration is expected to change the log odds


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


@dataclass(frozen=True)
class _Trials:
    filtered: Floats
    labels: Labels
    groups: Indices

    def __getitem__(self, chosen: Mask) -> "_Trials":
        if chosen.all():
            return self
        return _Trials(self.filtered[chosen], self.labels[chosen], self.groups[chosen])


def _preprocess(epochs: Floats, sos: Floats, scaling: str | None) -> Floats:
    filtered = zero_phase(sos, epochs)
    return filtered if scaling is None else _core.normalize(filtered, scaling, -1, 0)


def _screened(
    epochs: Floats, labels: Labels, groups: Indices, sos: Floats, fs: float
) -> tuple[Mask, LevelRange]:
    """The epochs that stay wild once their bursts are mended, in place; and the range of levels."""
    # A burst can spoil a covariance long before it makes its whole epoch wild.
    peaks = np.abs(zero_phase(sos, epochs)).max(axis=2)
    levels = level_stage(epochs, sos)
    wild, level_range = screen(levels, epochs, labels, most_quiet=0, groups=groups)
    has_burst = np.any(peaks > _BURST * level_range.high / FAR, axis=1)
    return wild & ~mend(epochs, wild | has_burst, level_range, fs, stacklevel=3), level_range


def _check_groups(names: list[Any], groups: Indices, labels: Labels) -> None:
    classes = check_two_classes(labels, "training")
    for index, name in enumerate(names):
        if missing := np.setdiff1d(classes, labels[groups == index]).tolist():
            raise ValueError(
                f"each group needs every class, or centring it would take the classes' difference "
                f"away; {name!r} has no trial of {missing}"
            )


class MotorImageryDecoder(
    RecalibratedDecoder[ImageryRecipe],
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
        logistic regression, and with delayed copies of the channels if they are eight or fewer. The
        elbow study's best recipe is 0.5–30 Hz, z-scores, the Burg spectrum and an SVM.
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
    false_rate : float
        The share of epochs or windows at rest that may be taken for another class, such as 0.05.
        It needs a linear classifier, as the default is. With None, the likeliest class wins.
    rest : label
        For ``false_rate``: by default the class that is called rest.
    class_weight : "balanced" or dict
        As for `ranvier.classifiers.Classifier`.
    random_state : int
        Seeds the named classifiers that draw random numbers.

    Attributes
    ----------
    features_ : the fitted transformer, with ``patterns_`` if it is a CSP.
    classifier_, classes_, fs_, n_channels_, channel_names_, window_size_, step_size_
        As in `GestureDecoder`.
    """

    # For the tangent space: see `shape.usual_lengths`. Model files of versions 1 and 2 have none.
    _usual_lengths: tuple[float, float] | None = None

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
        false_rate: float | None = None,
        rest: Any = "auto",
        class_weight: ClassWeight = None,
        random_state: int | None = 0,
    ) -> None:
        self.fs = fs
        self.step = step
        self.recipe = recipe
        self.features = features
        self.classifier = classifier
        self.band = band
        self.scaling = scaling
        self.false_rate = false_rate
        self.rest = rest
        self.class_weight = class_weight
        self.random_state = random_state

    def fit(
        self,
        X: Iterable[ArrayLike],
        y: ArrayLike | None = None,
        others: Others | None = None,
        *,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Train. Wild epochs are mended or left out, with a warning that names them.

        Parameters
        ----------
        X : `ranvier.Epochs`, or equally long (channels, samples) arrays
        y : (epochs,) array
            A label for each. `ranvier.Epochs` bring their own.
        others : list of (epochs, labels)
            For regularized and composite CSP only: each other person's raw epochs.
        groups : (epochs,) array
            Each epoch's sitting or person. Every group is then centred on its own mean covariance,
            and needs every class. Use `recalibrate` to centre a sitting for use.

        Returns
        -------
        self
        """
        fs = positive(self.fs, "fs")
        step = samples(self.step, fs, "step")
        recipe = self.resolved_recipe()
        sos = design_filter(recipe.band, None, recipe.order, fs)
        scaling = choice(recipe.scaling, ("none", "standardize", "minmax"), "scaling")
        scaler = None if scaling == "none" else scaling
        montage, epochs, labels = self._training_epochs(X, y, fs)
        n_channels, size = epochs.shape[1:]
        names, numbers = number_groups(groups, len(epochs))
        _check_groups(names, numbers, labels)

        classes, indices = np.unique(labels, return_inverse=True)
        transformer = new_transformer(
            recipe.features, fs, recipe.band, len(classes), n_channels, size
        )
        options = _borrowed(transformer, others, montage, size, sos, scaler)
        wild, level_range = _screened(epochs, labels, numbers, sos, fs)
        trials = _Trials(_preprocess(epochs, sos, scaler), labels, numbers)
        features, wild[~wild] = self._learn_features(transformer, trials[~wild], options)
        warn_of_wild(wild, stacklevel=2)
        trials = trials[~wild]

        vectors = _centered_vectors(features, trials)
        classifier = self._classifier_for(transformer).fit(vectors, trials.labels)
        rest_bias = self._rest_bias(transformer, classifier, trials, options)
        if rest_bias is not None:
            classifier = linear.favoring(classifier, *rest_bias)

        stage = zero_phase_stage(sos, scaler, features.stage(n_channels, size))
        self._adopt(FrontEnd(montage, PASS_ALL, step, stage), classifier)
        self.features_ = features.transformer
        self._home = features.home
        self._range = level_range
        self._shares = np.bincount(indices[~wild]) / len(vectors)
        self._bias = rest_bias
        self._usual_lengths = _usual_lengths(features, trials, vectors)
        return self

    def recalibrate(self, epochs: Iterable[ArrayLike], labels: ArrayLike | None = None) -> Self:
        """A new decoder for another sitting or person. This one is left as it is.

        It is centred on these epochs' mean covariance. With labels, its classifier also moves
        toward them, by as much as their number supports.

        Parameters
        ----------
        epochs : `ranvier.Epochs`, or (channels, samples) arrays
            About twenty, raw and as long as those of training. Without labels they should hold the
            classes in about the training's shares.
        labels : (epochs,) array
            They must cover ``classes_``. `ranvier.Epochs` bring their own: pass their ``data`` to
            do without.

        Returns
        -------
        MotorImageryDecoder
        """
        home, _ = self._check_recalibration()
        sitting = self._sitting(epochs, labels)
        stage = cast(stages.Preprocessed, self._front.features)
        filtered = _preprocess(sitting.epochs, stage.sos, stage.scaling)
        weights = None
        if sitting.classes is not None:
            weights = centering.balancing_weights(sitting.classes, self._shares)
        features = centering.Features(self.features_, home)
        features = features.centered_on(filtered, weights, cautious=True)

        new = self._copy_for(sitting)
        inner = features.stage(self.n_channels_, self.window_size_)
        new._front = replace(self._front, features=replace(stage, inner=inner))
        new.features_ = features.transformer
        vectors = features.vectors(filtered)
        if self._usual_lengths is not None:
            today = shape.usual_lengths(vectors, vectors, sitting.classes)
            new._usual_lengths = today[0], max(today[1], self._usual_lengths[1])
        if self._learns_from(sitting):
            new._learn_from(vectors, cast(Indices, sitting.classes), cast(Floats, weights))
        return new

    def stream(
        self,
        *,
        reject: float = 0.0,
        vote: int = 1,
        recenter: float | None = None,
        on_bad: OnBad = "raise",
    ) -> DecoderStream:
        """Start decoding a live signal. Training this decoder again does not change the stream.

        Parameters
        ----------
        reject : float
            Windows less confident than this get the label None. One that is far outside the
            training has confidence 0, so anything above 0 stops it.
        vote : int
            Give the commonest label of the last ``vote`` windows.
        recenter : float
            Follow the signal's running mean covariance, with this time constant in seconds. It
            stands still during artefacts. Make it many times longer than any one command is held,
            such as 120. It needs the tangent space.
        on_bad : "raise" or "hold"
            As for `ranvier.filters.StreamFilter`. A window with a held sample is rejected.

        Returns
        -------
        `DecoderStream`
        """
        check_is_fitted(self)
        rules = [] if recenter is None else [self._recentering(positive(recenter, "recenter"))]
        if self._usual_lengths is not None:
            width = self._front.features.native.width
            rules.append(shape.check(width, self._usual_lengths[1]))
        return self._open_stream(reject, vote, on_bad, rules)

    def _recentering(self, seconds: float) -> _core.StreamRule:
        self._check_recalibration()
        if self._usual_lengths is None:
            raise ValueError("a stream can recenter only the features 'tangent_space'")
        if seconds < (window := self.window_size_ / self.fs_):
            raise ValueError(
                f"recenter is a time in seconds, and must be longer than the window of {window:g}; "
                f"got {seconds:g}"
            )
        share = -math.expm1(-self.step_size_ / self.fs_ / seconds)
        return _core.recentering(share, self._usual_lengths[0])

    @staticmethod
    def _learn_features(
        transformer: Any, trials: _Trials, options: dict[str, Any]
    ) -> tuple[centering.Features, Mask]:
        return centering.learn(
            clone(transformer), trials.filtered, trials.labels, trials.groups, options
        )

    def _rest_bias(
        self, transformer: Any, trained: Classifier, trials: _Trials, options: dict[str, Any]
    ) -> tuple[int, float] | None:
        """The place of rest among the classes, and what to add to its score."""
        if self.false_rate is None:
            return None
        if not 0 < (rate := number(self.false_rate, "false_rate")) < 1:
            raise ValueError(f"false_rate is a share between 0 and 1, got {rate:g}")
        if not linear.is_linear(trained):
            raise ValueError("false_rate needs a linear classifier, such as 'lda' or 'logistic'")
        check_two_classes(trials.labels, "a false rate", false_rate.FEWEST_OF_A_CLASS)
        classes = trained.classes_.tolist()
        rest = rest_by_name(classes) if self.rest == "auto" else self.rest
        if rest is None:
            raise ValueError(f"false_rate needs trials of rest: say which of {classes} is rest=")
        index = classes.index(choice(rest, classes, "rest label"))

        def held_out_scores(unseen: Mask) -> Floats:
            features, _ = self._learn_features(transformer, trials[~unseen], options)
            vectors = _centered_vectors(features, trials)
            model = self._classifier_for(transformer).fit(vectors[~unseen], trials.labels[~unseen])
            return linear.class_scores(model, vectors[unseen])

        numbers = np.searchsorted(trained.classes_, trials.labels)
        return index, false_rate.rest_bias(held_out_scores, numbers, trials.groups, index, rate)

    def _learn_from(self, vectors: Floats, classes: Indices, weights: Floats) -> None:
        if self._bias is None:
            self.classifier_ = linear.nudged(self.classifier_, vectors, classes, _REACH, weights)
            return
        # The labels would take the bias toward rest for an error, so it is set aside meanwhile.
        rest, bias = self._bias
        old = linear.favoring(self.classifier_, rest, -bias)

        def nudged(seen: Mask) -> Classifier:
            return linear.nudged(old, vectors[seen], classes[seen], _REACH, weights[seen])

        def held_out_scores(unseen: Mask) -> Floats:
            return linear.class_scores(nudged(~unseen), vectors[unseen])

        old_scores = linear.class_scores(old, vectors)
        self._bias = rest, false_rate.carried_bias(held_out_scores, old_scores, classes, rest, bias)
        self.classifier_ = linear.favoring(nudged(np.ones(len(classes), bool)), *self._bias)

    def _classifier_for(self, features: Any) -> Classifier:
        estimator = self.resolved_recipe().classifier
        return self._classifier_of(usual_classifier(features) if estimator is None else estimator)

    def _new_classifier(self, vectors: Floats | None = None) -> Classifier:
        return self._classifier_for(self.resolved_recipe().features)

    def _state(self) -> dict[str, Any]:
        learned = {name: v for name, v in vars(self.features_).items() if name.endswith("_")}
        state = super()._state() | {"transformer": self.features_, "learned": learned}
        if self._home is None:
            return state
        return state | {"shares": self._shares, "bias": self._bias, "lengths": self._usual_lengths}

    def _restore(self, state: dict[str, Any]) -> None:
        super()._restore(state)
        self.features_ = state["transformer"]
        vars(self.features_).update({k: v for k, v in state["learned"].items() if k.endswith("_")})
        if self._home is not None:
            self._shares = state["shares"]
            self._bias = state["bias"]
            self._usual_lengths = state["lengths"]
            self.stream()  # checks the last


def _centered_vectors(features: centering.Features, trials: _Trials) -> Floats:
    if not trials.groups.any():
        return features.vectors(trials.filtered)
    return features.vectors_by_group(trials.filtered, trials.labels, trials.groups)


def _usual_lengths(
    features: centering.Features, trials: _Trials, centered: Floats
) -> tuple[float, float] | None:
    if not isinstance(features.transformer, TangentSpace):
        return None
    as_they_come = features.vectors(trials.filtered) if trials.groups.any() else centered
    classes = np.unique(trials.labels, return_inverse=True)[1]
    cells = trials.groups * (classes.max() + 1) + classes
    return shape.usual_lengths(centered, as_they_come, cells)


def _borrowed(
    transformer: Any,
    others: Others | None,
    montage: Montage,
    size: int,
    sos: Floats,
    scaling: str | None,
) -> dict[str, Any]:
    """The transformer's further arguments to ``fit``."""
    if not isinstance(transformer, BORROWING):
        if others is not None:
            raise ValueError("only regularized and composite CSP use other people's epochs")
        return {}
    pairs = []
    for theirs, labels in check_others(others):
        epochs = stack(montage.trials(theirs), size, "the others' trial")
        pairs.append((_preprocess(epochs, sos, scaling), labels))
    return {"others": pairs}
