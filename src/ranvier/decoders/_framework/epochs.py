"""Decoders of equally long epochs."""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from ranvier import _core
from ranvier._base.compiled.models import LevelRange
from ranvier._base.compiled.stages import Stage
from ranvier._base.sections import PASS_ALL
from ranvier._base.types import Floats, Labels, OnBad
from ranvier._data.labels import check_labels, check_weights, given_or_own
from ranvier._data.transformer import refuse_covariances
from ranvier.decoders._framework.decoder import Decoder, Recipe
from ranvier.decoders._framework.front_end import FrontEnd, filter_signal
from ranvier.decoders._framework.live import DecoderStream
from ranvier.decoders._framework.montage import Montage, refuse_all_flat, trial_list
from ranvier.decoders._framework.sittings import number_groups
from ranvier.decoders._framework.span import TrialSpan
from ranvier.decoders._framework.training_set import TrainingSet


def stack(signals: list[Floats], size: int, name: str = "trial") -> Floats:
    for index, x in enumerate(signals):
        if x.shape[1] != size:
            raise ValueError(
                f"{name} {index} has {x.shape[1]} samples, but the decoder's epochs have {size}; "
                "cut them to that length, or decode a longer signal with predict_windows"
            )
    epochs = np.array(signals, np.float64)
    if not -_core.SAMPLE_LIMIT < epochs.min() <= epochs.max() < _core.SAMPLE_LIMIT:
        for index, x in enumerate(epochs):
            filter_signal(PASS_ALL, x, f"{name} {index}")  # for a stream's error, with the place
    return epochs


class EpochDecoder(Decoder[Recipe]):
    """Its stream treats the latest window as one more epoch."""

    _takes_class_weight = True

    # Outside it a window has no confidence. Model files of versions 1 and 2 have none.
    _range: LevelRange | None = None

    def predict(self, X: Iterable[ArrayLike]) -> Labels:
        """A label for each epoch."""
        vectors = self._vectors(X)
        return self.classifier_.predict(vectors)

    @available_if(lambda self: self._scores_by("predict_proba"))
    def predict_proba(self, X: Iterable[ArrayLike]) -> Floats:
        """The ``(epochs, classes)`` probabilities, if the classifier has them."""
        vectors = self._vectors(X)
        return np.asarray(self.classifier_.predict_proba(vectors))

    @available_if(lambda self: self._scores_by("decision_function"))
    def decision_function(self, X: Iterable[ArrayLike]) -> Floats:
        """The classifier's scores, if it has them."""
        vectors = self._vectors(X)
        return np.asarray(self.classifier_.decision_function(vectors))

    def _vectors(self, X: Iterable[ArrayLike]) -> Floats:
        check_is_fitted(self)
        native = self._front.features.native
        return native.compute(stack(self._front.montage.trials(X), native.size))

    def _scores_by(self, method: str) -> bool:
        return hasattr(getattr(self, "classifier_", None) or self._new_classifier(), method)

    def _trial_span(self) -> TrialSpan:
        trained = hasattr(self, "classes_")
        return replace(self._span, length=self.window_size_ / self.fs_ if trained else None)

    def _training_set(
        self,
        X: Iterable[ArrayLike],
        y: ArrayLike | None,
        fs: float,
        *,
        groups: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
        stacklevel: int = 3,
    ) -> tuple[Montage, TrainingSet]:
        """The epochs are a copy, which screening may change."""
        trials = trial_list(X)
        montage = Montage.of(trials[0], fs)
        signals = montage.trials(trials)
        epochs = stack(signals, signals[0].shape[1])
        refuse_all_flat(epochs)
        refuse_covariances(epochs)
        if montage.channel_names is None and epochs.shape[1] > epochs.shape[2]:
            message = f"epochs of shape {epochs.shape[1:]} have more channels than samples"
            warnings.warn(f"{message}; are they transposed?", stacklevel=stacklevel)
        labels = check_labels(given_or_own(y, X), len(epochs))
        weights = check_weights(sample_weight, len(epochs))
        if weights is None:
            self._warn_if_lopsided(labels, stacklevel)
        return montage, TrainingSet.of(epochs, labels, number_groups(groups, len(epochs)), weights)

    def _train(self, montage: Montage, step: int, features: Stage, trials: TrainingSet) -> None:
        vectors = features.native.compute(trials.epochs)
        classifier = self._new_classifier(vectors).fit(vectors, trials.labels, trials.weights)
        self._adopt(FrontEnd(montage, PASS_ALL, step, features), classifier)

    def _checks(self) -> list[_core.StreamRule]:
        """The rules that leave no confidence to a window that is unlike the training."""
        return [] if self._range is None else [_core.level_check(self._range.native)]

    def _open_stream(
        self,
        reject: float,
        vote: int,
        on_bad: OnBad,
        first_rules: Iterable[_core.StreamRule] = (),
        last_rules: Iterable[_core.StreamRule] = (),
    ) -> DecoderStream:
        if checks := self._checks():
            first_rules, last_rules = [*checks, *first_rules], [*last_rules, _core.veto()]
        return super()._open_stream(reject, vote, on_bad, first_rules, last_rules)

    def _state(self) -> dict[str, Any]:
        return super()._state() | {"range": self._range}

    def _restore(self, state: dict[str, Any]) -> None:
        self._range = state.get("range")
        super()._restore(state)
