import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax
from sklearn.utils.validation import check_is_fitted

from ranvier import _core
from ranvier._base.arguments import count, nearest, number, positive, share
from ranvier._base.compiled import stages
from ranvier._base.compiled.models import LevelRange
from ranvier._base.sections import PASS_ALL, zero_phase, zero_phase_stage
from ranvier._base.types import Band, Floats, Indices, Labels, Mask, OnBad
from ranvier._data.labels import check_labels, check_two_classes
from ranvier._data.recording import Epochs, Recording
from ranvier._data.speller_layout import MATRIX, Codes, Layout, Matrix
from ranvier.classifiers import Classifier
from ranvier.decoders._framework import linear
from ranvier.decoders._framework.epochs import stack
from ranvier.decoders._framework.front_end import FrontEnd, design_filter
from ranvier.decoders._framework.recalibration import RecalibratedDecoder
from ranvier.decoders._framework.screening import level_stage, tamed
from ranvier.decoders._framework.sittings import aligned, mixing_toward, whitener_of
from ranvier.decoders._framework.training_set import TrainingSet
from ranvier.decoders._speller import calibration, models
from ranvier.decoders._speller.calibration import Calibration
from ranvier.decoders._speller.flashes import Flashes
from ranvier.decoders._speller.stream import SpellerStream

_LATENESS = 2.0  # seconds
_MOST_LATE_VALUES = 2**22
_HIGHEST, _STEEPNESS = 24.0, 4  # of the filter that keeps mains hum out of the default's bands
_REACH = 3.0  # by how much a labelled recalibration is expected to change a flash's log odds


def _are_marks(labels: Labels) -> bool:
    """Whether they say, of some flashes or all, which held the target."""
    found = set(labels.tolist())
    return found <= {0, 1} or found <= {-1, 1} or _words(found) <= {"nontarget", "target"}


def _words(labels: Iterable[Any]) -> set[str]:
    return {str(label).lower() for label in labels}


def _is_target(labels: Labels) -> Mask:
    if not _are_marks(labels):
        found = np.unique(labels).tolist()
        raise ValueError(f"is_target must be True or False for each flash, got {found}")
    return np.array([label == 1 or str(label).lower() == "target" for label in labels.tolist()])


def _check_targets(labels: Labels) -> None:
    classes = check_two_classes(labels, "training", fewest=2)
    if _is_target(classes).tolist() != [False, True]:
        raise ValueError(
            "is_target must be True or False for each flash, or 'target' or 'nontarget' in one "
            f"letter case; got {classes.tolist()}"
        )


def _can_calibrate(labels: Labels, n_averaged: int | None) -> bool:
    check_two_classes(labels, "training", fewest=2)
    fewest = calibration.fewest_of_a_class(n_averaged)
    if n_averaged is not None:
        check_two_classes(labels, f"training on averages of {n_averaged}", fewest)
    if not (enough := np.unique(labels, return_counts=True)[1].min() >= fewest):
        message = f"too few trials: with under {fewest} of each class, the speller is never sure"
        warnings.warn(message, stacklevel=3)
    return bool(enough)


def _background(level_range: LevelRange, epochs: Floats) -> Floats:
    """The epochs in the band of their levels, which is the one that sittings are aligned in."""
    stage = cast(stages.Preprocessed, level_range.levels)
    return zero_phase(stage.sos, epochs, stage.pad)


@dataclass(frozen=True, kw_only=True)
class SpellerRecipe:
    """A classifier or band of None follows the features and the rate."""

    classifier: Any = None
    band: Band | None = None
    order: int
    n_averaged: int | None = None
    averages_channels: bool = False


_STUDY = SpellerRecipe(classifier=models.STUDY_SVM, band=(0.5, 4.0), order=3, n_averaged=15)
_RECIPES = {
    "default": SpellerRecipe(order=1),
    "published_joined": _STUDY,
    "published_averaged": replace(_STUDY, averages_channels=True),
}


class P300Speller(
    RecalibratedDecoder[SpellerRecipe], command="speller", span=(0.0, 0.8), recipes=_RECIPES
):
    """Letters from raw EEG epochs that start at the flashes of a matrix, in any units.

    As a classifier it tells target flashes from the rest. `spell` and `stream` add up that evidence
    for each symbol.

    Parameters
    ----------
    fs : float
        The sampling rate in Hz.
    matrix : rows of symbols
        Each row is a string, or a list of strings.
    codes : "columns_first", "rows_first", "single" or a mapping
        What the codes 1, 2, ... light: the columns and then the rows, the rows first, or one symbol
        each. A mapping gives each code's symbols.
    recipe : "default", "published_joined" or "published_averaged"
        Sets whichever of the next three are None. The default scores each flash by xDAWN, tangent
        space and a discriminant, in each of three bands. The study's give 0.5–4 Hz, averaged over
        repetitions, to a Gaussian SVM: with 1 to 10 channels joined end to end, or averaged into
        one waveform.
    classifier : name or scikit-learn classifier
        As for `ranvier.classifiers.Classifier`, and of a kind that runs natively.
    band : (low, high)
        The edges in Hz of a Butterworth filter, which each epoch passes on its own. It takes the
        place of the default's three.
    n_averaged : int
        How many flashes make one training example in the published recipes; by default 15.
    random_state : int
        Seeds the choice of those flashes, and the named classifiers that draw random numbers.

    Attributes
    ----------
    symbols_ : list of str
        Row by row.
    classifier_, classes_, fs_, n_channels_, channel_names_, window_size_
        As in `GestureDecoder`.
    """

    _takes_class_weight = False  # the evidence for a symbol does not depend on the classes' shares
    _trials_to_recalibrate = 20

    def __init__(
        self,
        fs: float,
        matrix: Matrix = MATRIX,
        codes: Codes = "columns_first",
        *,
        recipe: str = "default",
        classifier: Any = None,
        band: Band | None = None,
        n_averaged: int | None = None,
        random_state: int | None = 0,
    ) -> None:
        self.fs = fs
        self.matrix = matrix
        self.codes = codes
        self.recipe = recipe
        self.classifier = classifier
        self.band = band
        self.n_averaged = n_averaged
        self.random_state = random_state

    def fit(
        self,
        X: Iterable[ArrayLike],
        y: ArrayLike | None = None,
        *,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Train. Wild epochs are left out, with a warning that names them.

        Parameters
        ----------
        X : `ranvier.Epochs`, or equally long (channels, samples) arrays
            An epoch from each flash.
        y : (epochs,) array of bool
            Which held the target. `ranvier.Epochs` bring their own.
        groups : (epochs,) array
            Each epoch's person or sitting. The groups are then brought to one spatial covariance,
            and the confidence is that to be expected of a new one.

        Returns
        -------
        self
        """
        fs = positive(self.fs, "fs")
        n = self._n_averaged()
        sos, level_sos = self._filters(fs)
        layout = Layout.of(self.matrix, self.codes)
        montage, trials = self._training_set(X, y, fs, groups=groups)
        _check_targets(trials.labels)
        n_channels, size = trials.epochs.shape[1:]
        width = 1 if n is not None else models.bin_size(fs, size)

        levels = level_stage(trials.epochs, level_sos, size - 1)
        trials, level_range = tamed(
            trials, levels, montage, most_quiet=n_channels // 2, mends=False
        )
        calibrates = _can_calibrate(trials.labels, n)
        background = _background(level_range, trials.epochs)
        whitener = whitener_of(background)
        binned = models.bin_means(zero_phase(sos, trials.epochs, size - 1), width)
        trials = replace(trials, epochs=aligned(binned, trials.groups, whitener, background))

        inner, classifier = self._train_model(trials, fs / width)
        models.scores_of(classifier, inner.native.compute(trials.epochs[:1]))  # checks its kind
        calibrated = self._calibrate(trials, fs / width) if calibrates else calibration.NEVER_SURE
        binning = stages.projected(n_channels, size, inner, bin_size=width)
        features = zero_phase_stage(sos, None, binning, mirror=size - 1)

        self._calibration = tuple(calibrated)
        self._layout = layout
        self._averages = n is not None
        self._range = level_range
        self._whitener = whitener
        self.symbols_ = layout.symbols
        self._adopt(FrontEnd(montage, PASS_ALL, size, features), classifier)
        return self

    def recalibrate(self, epochs: Iterable[ArrayLike], labels: ArrayLike | None = None) -> Self:
        """A new speller for another person or sitting. This one is left as it is.

        The epochs' spatial covariance is brought to that of the training. With labels the
        classifier also moves toward them, and the confidence is calibrated again.

        Parameters
        ----------
        epochs : `ranvier.Epochs`, or (channels, samples) arrays
            The flashes of a letter or two, raw and as long as those of training.
        labels : (epochs,) array of bool
            Which held the target. The epochs of `Flashes` bring their own, if that is known.

        Returns
        -------
        P300Speller
        """
        whitener, _ = self._check_recalibration()
        sitting = self._sitting(epochs, labels)
        mixing = mixing_toward(whitener, _background(sitting.level_range, sitting.epochs))
        stage = cast(stages.Preprocessed, self._front.features)
        binning = replace(cast(stages.Projected, stage.inner), filters=mixing.ravel())
        features = replace(stage, inner=binning)

        new = self._copy_for(sitting)
        new._front = replace(self._front, features=features)
        if self._learns_from(sitting):
            new._learn_from(features.native.compute(sitting.epochs), cast(Indices, sitting.classes))
        return new

    def spell(self, epochs: Iterable[ArrayLike], codes: ArrayLike) -> str:
        """The one symbol that these flashes point to, over any number of repetitions."""
        evidence = self._evidence(epochs, codes)
        if (best := np.flatnonzero(evidence == evidence.max())).size > 1:
            raise ValueError(
                f"these flashes cannot tell {[self.symbols_[i] for i in best]} apart: some codes "
                "are missing, or the signal is flat or far outside the training"
            )
        return self.symbols_[int(best[0])]

    def spell_proba(self, epochs: Iterable[ArrayLike], codes: ArrayLike) -> Floats:
        """The probability of each of ``symbols_``, given that one was attended to."""
        return np.asarray(softmax(self._evidence(epochs, codes)))

    def spell_text(self, flashes: Flashes, repetitions: int | None = None) -> str:
        """Every letter of a recording, each from its first ``repetitions``, or from all."""
        check_is_fitted(self)
        flashes._check_layout(self._layout)
        n = (
            None
            if repetitions is None
            else count(repetitions, "repetitions") * len(self._layout.codes)
        )
        return "".join(self.spell(own.epochs[:n], own.codes[:n]) for own in flashes.by_letter())

    def stream(  # type: ignore[override]
        self,
        *,
        confidence: float | None = 0.99,
        repetitions: tuple[int, int] = (2, 15),
        pause: float = 1.0,
        reject: float = 0.0,
        on_bad: OnBad = "raise",
    ) -> SpellerStream:
        """Start spelling live.

        Parameters
        ----------
        confidence : float
            Give the letter once it is this probable, after a whole repetition. That nobody is
            attending counts as a third likely at the start. None never stops early.
        repetitions : (fewest, most)
            A repetition is as many flashes as there are codes.
        pause : float
            So many seconds without a flash end a letter, decided or not, and flashes between a
            decision and the pause are passed over. With 0, the next letter starts at once.
        reject : float
            A letter that ends less probable than this gets the label None. With 0.5 the default
            recipe stays quiet while nobody attends. A weak speller, as the published recipes
            give, needs about 0.9 for that.
        on_bad : "raise" or "hold"
            As for `ranvier.filters.StreamFilter`. A flash with a held sample gives no evidence.
        """
        check_is_fitted(self)
        if np.shape(repetitions) != (2,):
            raise ValueError(f"repetitions must be (fewest, most), got {repetitions!r}")
        if number(pause, "pause") < 0:
            raise ValueError(f"pause must not be negative, got {pause}")
        fewest = count(repetitions[0], "the fewest repetitions")
        slope, intercept, _ = Calibration(*self._calibration)
        native = _core.SpellerStream(
            features=self._front.features.native,
            classifier=self.classifier_._for_stream(),
            level_range=None if self._range is None else self._range.native,
            evidence=self._new_evidence(),
            slope=slope,
            intercept=intercept,
            averages=self._averages,
            confidence=2.0 if confidence is None else share(confidence, "confidence"),
            fewest=fewest,
            most=count(repetitions[1], "the most repetitions", fewest),
            pause=nearest(pause * self.fs_),
            lateness=min(nearest(_LATENESS * self.fs_), _MOST_LATE_VALUES // self.n_channels_),
            on_bad=str(on_bad),
        )
        return SpellerStream(native, self._layout, self._front.montage, share(reject, "reject"))

    @classmethod
    def _for_recording(cls, recording: Recording) -> Self:
        return cls(recording.fs, **recording.info.get("speller", {}))

    def _n_averaged(self) -> int | None:
        if (n := self.resolved_recipe().n_averaged) is None:
            return None
        if self.recipe == "default":
            raise ValueError(
                "n_averaged is for the published recipes; the default scores each flash"
            )
        return count(n, "n_averaged")

    def _filters(self, fs: float) -> tuple[Floats, Floats]:
        """That of the features, and that in whose band an epoch's level is measured."""
        recipe = self.resolved_recipe()
        if recipe.band is not None:
            sos = design_filter(recipe.band, None, recipe.order, fs)
            return sos, sos
        sos = design_filter((None, min(_HIGHEST, 0.45 * fs)), None, _STEEPNESS, fs)
        # A drift, as of an amplifier that settles, leaves the fastest band its evidence.
        return sos, np.vstack([sos, models.first_order(models.BANDS[-1], fs)])

    def _train_model(self, trials: TrainingSet, fs: float) -> models.Model:
        """On all the flashes, or on one fold of them for the calibration."""
        binned, labels = trials.epochs, trials.labels
        recipe = self.resolved_recipe()
        if (n := self._n_averaged()) is None:
            given = None if self.classifier is None else self._new_classifier()
            in_bands = recipe.band is None
            return models.xdawn_model(binned, labels, fs, in_bands=in_bands, classifier=given)
        _, n_channels, size = binned.shape
        features = models.study_features(n_channels, size, fs, recipe.averages_channels)
        means = models.averages(features.native.compute(binned), labels, n, self.random_state)
        return features, self._new_classifier().fit(*means)

    def _calibrate(self, trials: TrainingSet, fs: float) -> Calibration:
        def held_out(unseen: Mask) -> tuple[Floats, Classifier]:
            features, model = self._train_model(trials[~unseen], fs)
            return features.native.compute(trials.epochs[unseen]), model

        n = self._n_averaged()
        return calibration.calibrate(held_out, trials.labels, trials.groups, n, self.random_state)

    def _learns(self) -> bool:
        # A classifier of averages has another scale than single flashes would teach it.
        return super()._learns() and not self._averages

    def _learn_from(self, vectors: Floats, classes: Indices) -> None:
        old = self.classifier_

        def held_out(unseen: Mask) -> tuple[Floats, Classifier]:
            return vectors[unseen], linear.nudged(old, vectors[~unseen], classes[~unseen], _REACH)

        calibrated = calibration.recalibrate(Calibration(*self._calibration), held_out, classes)
        self.classifier_ = linear.nudged(old, vectors, classes, _REACH)
        self._calibration = tuple(calibrated)

    def _own_labels(self, epochs: Epochs) -> ArrayLike | None:
        """`Flashes` labels its epochs with their codes where the targets are not known."""
        return epochs.labels if _are_marks(epochs.labels) else None

    def _class_numbers(self, labels: ArrayLike, n_epochs: int) -> Indices:
        is_target = _is_target(check_labels(labels, n_epochs))
        return super()._class_numbers(self.classes_[is_target.astype(np.intp)], n_epochs)

    def _new_evidence(self) -> _core.Evidence:
        lit = [np.flatnonzero(row).tolist() for row in self._layout.lit]
        return _core.Evidence(lit, len(self.symbols_), Calibration(*self._calibration).separation)

    def _evidence(self, X: Iterable[ArrayLike], codes: ArrayLike) -> Floats:
        """Each symbol's log likelihood, less that of nobody attending."""
        check_is_fitted(self)
        epochs = stack(self._front.montage.trials(X), self.window_size_)
        if np.shape(codes) != (len(epochs),):
            raise ValueError(
                f"expected a code for each of {len(epochs)} epochs, got shape {np.shape(codes)}"
            )
        is_usable = np.ptp(epochs, axis=2).any(axis=1)
        if self._range is not None:
            is_usable &= self._range.native.holds(epochs)
        places = self._layout.indices(np.asarray(codes))[is_usable]
        vectors = self._front.features.native.compute(epochs)[is_usable]
        if self._averages and len(places):
            flashed, repeated = np.unique(places, return_inverse=True)
            vectors = np.array([vectors[places == at].mean(axis=0) for at in flashed])[repeated]
        slope, intercept, _ = Calibration(*self._calibration)
        ratios = slope * models.scores_of(self.classifier_, vectors) + intercept
        evidence = self._new_evidence().of_symbols(places.tolist(), ratios.tolist(), self._averages)
        return np.array(evidence)

    def _new_classifier(self, vectors: Floats | None = None) -> Classifier:
        estimator = self.resolved_recipe().classifier
        return self._classifier_of("logistic" if estimator is None else estimator)

    def _state(self) -> dict[str, Any]:
        layout = self._layout
        return super()._state() | {
            "rows": layout.rows,
            "codes": layout.codes,
            "lit": layout.lit,
            "calibration": self._calibration,
            "averages": self._averages,
        }

    def _restore(self, state: dict[str, Any]) -> None:
        super()._restore(state)
        rows = Layout.of(state["rows"], "single").rows
        self._layout = Layout(
            rows, [count(code, "a code", 0) for code in state["codes"]], state["lit"]
        )
        self.symbols_, self._averages = self._layout.symbols, bool(state["averages"])
        if self._layout.lit.shape != (len(set(self._layout.codes)), len(self.symbols_)):
            raise ValueError("the layout does not match its codes and symbols")
        self._calibration = state["calibration"]
        self.stream()  # checks the rest
