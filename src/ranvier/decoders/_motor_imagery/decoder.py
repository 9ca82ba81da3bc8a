import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from ranvier import _core
from ranvier._base.arguments import choice, count, number, positive, samples
from ranvier._base.compiled import stages
from ranvier._base.sections import PASS_ALL, zero_phase, zero_phase_stage
from ranvier._base.types import Band, ClassWeight, Floats, Indices, Mask, OnBad
from ranvier._data.labels import check_two_classes, class_shares, rest_by_name
from ranvier._data.trial_sets import Others, check_others
from ranvier._data.wild import warn_of_wild
from ranvier.classifiers import Classifier
from ranvier.decoders._framework import linear
from ranvier.decoders._framework.epochs import stack
from ranvier.decoders._framework.front_end import FrontEnd, design_filter
from ranvier.decoders._framework.live import DecoderStream
from ranvier.decoders._framework.montage import Montage
from ranvier.decoders._framework.recalibration import RecalibratedDecoder
from ranvier.decoders._framework.screening import level_stage, tamed
from ranvier.decoders._framework.span import TrialSpan
from ranvier.decoders._framework.training_set import TrainingSet
from ranvier.decoders._motor_imagery import centering, false_rate
from ranvier.decoders._motor_imagery.features import BORROWING, new_transformer, usual_classifier
from ranvier.decoders._motor_imagery.tangents import Tangents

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


def _preprocess(epochs: Floats, sos: Floats, scaling: str | None) -> Floats:
    filtered = zero_phase(sos, epochs)
    return filtered if scaling is None else _core.normalize(filtered, scaling, -1, 0)


def _check_groups(trials: TrainingSet, groups: ArrayLike | None) -> None:
    classes = check_two_classes(trials.labels, "training")
    for group in np.unique(trials.groups):
        own = trials.groups == group
        if missing := np.setdiff1d(classes, trials.labels[own]).tolist():
            name = np.asarray(groups)[trials.among_given(own)].tolist()[0]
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
        The class that is no command: by default the one that is called rest, and with None, none.
        ``false_rate`` needs it, and a stream that recentres takes the user to be mostly at rest.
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

    # Model files of versions 1 and 2 have none of these.
    _tangents: Tangents | None = None  # for those features only
    _rest: int | None = None  # its place among the classes
    _rest_bias = 0.0  # what is added to its score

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
        sample_weight: ArrayLike | None = None,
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
        scaling = choice(recipe.scaling, ("none", "standardize", "minmax"), "scaling")
        scaler = None if scaling == "none" else scaling
        montage, trials = self._training_set(X, y, fs, groups=groups, sample_weight=sample_weight)
        _check_groups(trials, groups)
        n_channels, size = trials.epochs.shape[1:]
        n_classes = len(np.unique(trials.labels))
        transformer = new_transformer(recipe.features, fs, recipe.band, n_classes, n_channels, size)
        options = _borrowed(transformer, others, montage, size, sos, scaler)

        # A burst can spoil a covariance long before it makes its whole epoch wild.
        peaks = np.abs(zero_phase(sos, trials.epochs)).max(axis=2)
        levels = level_stage(trials.epochs, sos)
        trials, level_range = tamed(trials, levels, montage, most_quiet=0, peaks=peaks)
        trials = replace(trials, epochs=_preprocess(trials.epochs, sos, scaler))
        features, wild = centering.learn(clone(transformer), trials, options)
        warn_of_wild(trials.among_given(wild), stacklevel=2)
        trials = trials[~wild]

        vectors = features.centered_vectors(trials)
        classifier = self._classifier_for(transformer).fit(vectors, trials.labels, trials.weights)
        rest = self._rest_among(classifier.classes_.tolist())
        rest_bias = self._bias_for_false_rate(transformer, options, classifier, trials, rest)
        if rest is not None and rest_bias:
            classifier = linear.favoring(classifier, rest, rest_bias)
        shares = class_shares(self.class_weight, trials.labels, trials.weights)

        stage = zero_phase_stage(sos, scaler, features.stage(n_channels, size))
        self._adopt(FrontEnd(montage, PASS_ALL, step, stage), classifier)
        self.features_ = features.transformer
        self._whitener = centering.for_shares(features, trials, shares).whitener
        self._range = level_range
        self._tangents = _tangents(features, trials, vectors)
        self._shares = shares
        self._rest = rest
        self._rest_bias = rest_bias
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
            `ranvier.Epochs` bring their own: pass their ``data`` to do without. With the tangent
            space they may be of some classes only, such as rest, and then serve just to centre.

        Returns
        -------
        MotorImageryDecoder
        """
        whitener, _ = self._check_recalibration()
        sitting = self._sitting(epochs, labels)
        stage = cast(stages.Preprocessed, self._front.features)
        filtered = _preprocess(sitting.epochs, stage.sos, stage.scaling)
        weights, shares = self._weights_and_shares(sitting.classes)
        target = None if self._tangents is None else shares @ self._tangents.class_means
        features = centering.Features(self.features_, whitener)
        features = features.centered_on(filtered, weights, target)
        vectors = features.vectors(filtered)

        new = self._copy_for(sitting)
        inner = features.stage(self.n_channels_, self.window_size_)
        new._front = replace(self._front, features=replace(stage, inner=inner))
        new.features_ = features.transformer
        if self._tangents is not None:
            new._tangents = self._tangents.with_sitting(vectors, sitting.classes)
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
            such as 120. It needs the tangent space. If there is a class of rest, the user is taken
            to be mostly at rest, and otherwise to use the classes as in training.
        on_bad : "raise" or "hold"
            As for `ranvier.filters.StreamFilter`. A window with a held sample is rejected.

        Returns
        -------
        `DecoderStream`
        """
        check_is_fitted(self)
        rules = [] if recenter is None else [self._recentering(positive(recenter, "recenter"))]
        if self._tangents is not None:
            rules.append(self._tangents.shape_check())
        return self._open_stream(reject, vote, on_bad, rules)

    def _recentering(self, seconds: float) -> _core.StreamRule:
        self._check_recalibration()
        if self._tangents is None:
            raise ValueError("a stream can recenter only the features 'tangent_space'")
        if seconds < (window := self.window_size_ / self.fs_):
            raise ValueError(
                f"recenter is a time in seconds, and must be longer than the window of {window:g}; "
                f"got {seconds:g}"
            )
        # To err toward rest costs some commands, where the other way would give false ones.
        shares = self._shares if self._rest is None else np.eye(len(self._shares))[self._rest]
        return self._tangents.recentering(
            -math.expm1(-self.step_size_ / self.fs_ / seconds), shares
        )

    def _rest_among(self, classes: list[Any]) -> int | None:
        rest = rest_by_name(classes) if self.rest == "auto" else self.rest
        return None if rest is None else classes.index(choice(rest, classes, "rest label"))

    def _bias_for_false_rate(
        self,
        transformer: Any,
        options: dict[str, Any],
        trained: Classifier,
        trials: TrainingSet,
        rest: int | None,
    ) -> float:
        if self.false_rate is None:
            return 0.0
        if not 0 < (rate := number(self.false_rate, "false_rate")) < 1:
            raise ValueError(f"false_rate is a share between 0 and 1, got {rate:g}")
        if not linear.is_linear(trained):
            raise ValueError("false_rate needs a linear classifier, such as 'lda' or 'logistic'")
        classes = check_two_classes(trials.labels, "a false rate", false_rate.FEWEST_OF_A_CLASS)
        if rest is None:
            raise ValueError(
                f"false_rate needs trials of rest: say which of {classes.tolist()} is rest="
            )

        def held_out_scores(unseen: Mask) -> Floats:
            seen = trials[~unseen]
            features, _ = centering.learn(clone(transformer), seen, options)
            vectors = features.centered_vectors(trials)
            model = self._classifier_for(transformer)
            model.fit(vectors[~unseen], seen.labels, seen.weights)
            return linear.class_scores(model, vectors[unseen])

        return false_rate.rest_bias(held_out_scores, trials.classes, trials.groups, rest, rate)

    def _places_each_class(self) -> bool:
        return self._tangents is not None

    def _weights_and_shares(self, classes: Indices | None) -> tuple[Floats | None, Floats]:
        """What each epoch of a sitting counts for in its mean, and the classes' shares of that."""
        if classes is None:
            return None, self._shares
        counts = np.bincount(classes, minlength=len(self._shares))
        if counts.all():
            return centering.balancing_weights(classes, self._shares), self._shares
        return None, counts / len(classes)

    def _learn_from(self, vectors: Floats, classes: Indices, weights: Floats) -> None:
        rest, bias = self._rest, self._rest_bias
        if rest is None or not bias:
            self.classifier_ = linear.nudged(self.classifier_, vectors, classes, _REACH, weights)
            return
        # The labels would take the bias toward rest for an error, so it is set aside meanwhile.
        old = linear.favoring(self.classifier_, rest, -bias)

        def nudged(seen: Mask) -> Classifier:
            return linear.nudged(old, vectors[seen], classes[seen], _REACH, weights[seen])

        def held_out_scores(unseen: Mask) -> Floats:
            return linear.class_scores(nudged(~unseen), vectors[unseen])

        old_scores = linear.class_scores(old, vectors)
        bias = false_rate.carried_bias(held_out_scores, old_scores, classes, rest, bias)
        self.classifier_ = linear.favoring(nudged(np.ones(len(classes), bool)), rest, bias)
        self._rest_bias = bias

    def _classifier_for(self, features: Any) -> Classifier:
        estimator = self.resolved_recipe().classifier
        return self._classifier_of(usual_classifier(features) if estimator is None else estimator)

    def _new_classifier(self, vectors: Floats | None = None) -> Classifier:
        return self._classifier_for(self.resolved_recipe().features)

    def _state(self) -> dict[str, Any]:
        learned = {name: v for name, v in vars(self.features_).items() if name.endswith("_")}
        state = super()._state() | {"transformer": self.features_, "learned": learned}
        if self._whitener is None:
            return state
        return state | {
            "shares": self._shares,
            "rest": self._rest,
            "rest_bias": self._rest_bias,
            "tangents": None if self._tangents is None else vars(self._tangents),
        }

    def _restore(self, state: dict[str, Any]) -> None:
        super()._restore(state)
        self.features_ = state["transformer"]
        vars(self.features_).update({k: v for k, v in state["learned"].items() if k.endswith("_")})
        self.features_._keep_parameters()
        if self._whitener is not None:
            self._restore_for_sittings(state)

    def _restore_for_sittings(self, state: dict[str, Any]) -> None:
        n_classes, width = len(self.classes_), self._front.features.native.width
        self._shares = state["shares"]
        if self._shares.shape != (n_classes,) or not np.all(
            (self._shares > 0) & (self._shares < 1)
        ):
            raise ValueError("the shares of the classes do not match their labels")
        if state["rest"] is not None:
            self._rest = count(state["rest"], "the place of rest", 0, n_classes - 1)
        self._rest_bias = number(state["rest_bias"], "the bias toward rest")
        if state["tangents"] is not None:
            self._tangents = Tangents.from_state(state["tangents"], n_classes, width)
        self.stream()  # checks the last


def _tangents(
    features: centering.Features, trials: TrainingSet, centered: Floats
) -> Tangents | None:
    if not features.is_tangent:
        return None
    as_they_come = features.vectors(trials.epochs) if trials.groups.any() else centered
    return Tangents.of(centered, as_they_come, trials.classes, trials.groups)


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
