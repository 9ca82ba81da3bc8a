import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax
from sklearn.utils.validation import check_is_fitted

from ranvier import _core
from ranvier._base.arguments import count, nearest, number, positive, share
from ranvier._base.sections import PASS_ALL, zero_phase, zero_phase_stage
from ranvier._base.types import Band, Floats, Labels, OnBad
from ranvier._data.labels import check_two_classes
from ranvier._data.recording import Recording
from ranvier._data.speller_layout import MATRIX, Codes, Layout, Matrix
from ranvier.classifiers import Classifier
from ranvier.decoders._erp.decoder import evoked_band
from ranvier.decoders._framework.epochs import EpochDecoder, stack
from ranvier.decoders._framework.front_end import FrontEnd, design_filter
from ranvier.decoders._speller import models
from ranvier.decoders._speller.flashes import Flashes
from ranvier.decoders._speller.stream import SpellerStream

_LATENESS = 2.0  # seconds
_MOST_LATE_VALUES = 2**22
_NEVER_SURE = (1e-6, 0.0)  # a calibration that ranks the symbols and no more


def _check_targets(labels: Labels, n_averaged: int | None) -> bool:
    """Whether there are enough to calibrate on."""
    classes = check_two_classes(labels, "training", fewest=2).tolist()
    if classes not in ([0, 1], [-1, 1]) and [str(c).lower() for c in classes] != [
        "nontarget",
        "target",
    ]:
        raise ValueError(f"is_target must be True or False for each flash, got {classes}")
    fewest = models.CALIBRATION_FOLDS * ((n_averaged or 1) + 1)
    if n_averaged is not None:
        check_two_classes(labels, f"training on averages of {n_averaged}", fewest)
    if not (enough := np.unique(labels, return_counts=True)[1].min() >= fewest):
        message = f"too few trials: with under {fewest} of each class, the speller is never sure"
        warnings.warn(message, stacklevel=3)
    return bool(enough)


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
    EpochDecoder[SpellerRecipe], command="speller", span=(0.0, 0.8), recipes=_RECIPES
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
        space and a discriminant. The study's give 0.5–4 Hz, averaged over repetitions, to a
        Gaussian SVM: with 1 to 10 channels joined end to end, or averaged into one waveform.
    classifier : name or scikit-learn classifier
        As for `ranvier.classifiers.Classifier`, and of a kind that runs natively.
    band : (low, high)
        The edges in Hz of a Butterworth filter, which each epoch passes on its own.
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

    def fit(self, X: Iterable[ArrayLike], y: ArrayLike | None = None) -> Self:
        """Train on equally long ``(channels, samples)`` epochs, and which held the target."""
        fs = positive(self.fs, "fs")
        recipe = self.resolved_recipe()
        n = self._n_averaged()
        band = evoked_band(fs) if recipe.band is None else recipe.band
        sos = design_filter(band, None, recipe.order, fs)
        layout = Layout.of(self.matrix, self.codes)
        montage, epochs, labels = self._training_epochs(X, y, fs)
        calibrates = _check_targets(labels, n)
        size = epochs.shape[2]

        filtered = zero_phase(sos, epochs, size - 1)
        inner, classifier = self._train_model(filtered, labels)
        models.scores_of(classifier, inner.native.compute(filtered[:1]))  # checks its kind
        calibration = _NEVER_SURE
        if calibrates:
            calibration = models.calibrate(
                self._train_model, filtered, labels, n, self.random_state
            )
        features = zero_phase_stage(sos, None, inner, mirror=size - 1)

        self._calibration = calibration
        self._layout = layout
        self._averages = n is not None
        self.symbols_ = layout.symbols
        self._adopt(FrontEnd(montage, PASS_ALL, size, features), classifier)
        return self

    def spell(self, epochs: Iterable[ArrayLike], codes: ArrayLike) -> str:
        """The one symbol that these flashes point to, over any number of repetitions."""
        evidence = self._evidence(epochs, codes)
        if (best := np.flatnonzero(evidence == evidence.max())).size > 1:
            raise ValueError(
                f"these flashes cannot tell {[self.symbols_[i] for i in best]} apart: some codes "
                "are missing, or the signal is flat"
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
            attending counts as one more symbol. None never stops early.
        repetitions : (fewest, most)
            A repetition is as many flashes as there are codes.
        pause : float
            So many seconds without a flash end a letter, decided or not, and flashes between a
            decision and the pause are passed over. With 0, the next letter starts at once.
        reject : float
            A letter that ends less probable than this gets the label None.
        on_bad : "raise" or "hold"
            As for `ranvier.filters.StreamFilter`. A flash with a held sample gives no evidence.
        """
        check_is_fitted(self)
        if np.shape(repetitions) != (2,):
            raise ValueError(f"repetitions must be (fewest, most), got {repetitions!r}")
        if number(pause, "pause") < 0:
            raise ValueError(f"pause must not be negative, got {pause}")
        fewest = count(repetitions[0], "the fewest repetitions")
        native = _core.SpellerStream(
            features=self._front.features.native,
            classifier=self.classifier_._for_stream(),
            layout=[np.flatnonzero(row).tolist() for row in self._layout.lit],
            n_symbols=len(self.symbols_),
            slope=self._calibration[0],
            intercept=self._calibration[1],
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

    def _train_model(self, filtered: Floats, labels: Labels) -> models.Model:
        """On all the flashes, or on one fold of them for the calibration."""
        fs = positive(self.fs, "fs")
        if (n := self._n_averaged()) is None:
            given = None if self.classifier is None else self._new_classifier()
            return models.xdawn_model(filtered, labels, fs, given)
        _, n_channels, size = filtered.shape
        one_waveform = self.resolved_recipe().averages_channels
        features = models.study_features(n_channels, size, fs, one_waveform)
        means = models.averages(features.native.compute(filtered), labels, n, self.random_state)
        return features, self._new_classifier().fit(*means)

    def _evidence(self, X: Iterable[ArrayLike], codes: ArrayLike) -> Floats:
        """Each symbol's log likelihood, less a constant."""
        check_is_fitted(self)
        epochs = stack(self._front.montage.trials(X), self.window_size_)
        if np.shape(codes) != (len(epochs),):
            raise ValueError(
                f"expected a code for each of {len(epochs)} epochs, got shape {np.shape(codes)}"
            )
        alive = np.ptp(epochs, axis=2).any(axis=1)
        places, n_codes = self._layout.indices(np.asarray(codes))[alive], len(self._layout.codes)
        vectors = self._front.features.native.compute(epochs)[alive]
        weights: Labels = np.ones(len(places))
        if self._averages and len(places):
            flashed, weights = np.unique(places, return_counts=True)
            vectors = np.array([vectors[places == at].mean(axis=0) for at in flashed])
            places = flashed
        slope, intercept = self._calibration
        ratios = slope * models.scores_of(self.classifier_, vectors) + intercept
        of_codes = np.bincount(places, weights * ratios, n_codes)
        return np.asarray(np.sum(of_codes[:, np.newaxis] * self._layout.lit, axis=0))

    def _new_classifier(self, vectors: Floats | None = None) -> Classifier:
        estimator = self.resolved_recipe().classifier
        return Classifier(
            "logistic" if estimator is None else estimator, random_state=self.random_state
        )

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
