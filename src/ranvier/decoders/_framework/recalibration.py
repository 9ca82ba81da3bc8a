"""What the decoders of EEG that can be recalibrated share."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from ranvier._base.compiled.models import LevelRange
from ranvier._base.types import Floats, Indices
from ranvier._data.labels import class_numbers
from ranvier._data.recording import Epochs, ours
from ranvier.decoders._framework.decoder import TOO_OLD_TO_RECALIBRATE, Recipe
from ranvier.decoders._framework.epochs import EpochDecoder, stack
from ranvier.decoders._framework.linear import is_linear
from ranvier.decoders._framework.screening import tamed, warn_of_changed_channels
from ranvier.decoders._framework.sittings import FEWEST_EPOCHS
from ranvier.decoders._framework.training_set import TrainingSet


@dataclass(frozen=True)
class Sitting:
    """A new sitting's tame epochs."""

    epochs: Floats
    classes: Indices | None  # each one's place in ``classes_``
    level_range: LevelRange


class RecalibratedDecoder(EpochDecoder[Recipe]):
    """Its ``fit`` takes ``groups`` that are sittings, and it has a ``recalibrate``."""

    _trials_to_recalibrate: ClassVar[int] = 10  # of each class, when an evaluation must choose

    # What whitens the training's signal, toward which every sitting is brought.
    _whitener: Floats | None = None

    def _check_recalibration(self, ring: bool = False) -> tuple[Floats, LevelRange]:
        """The command line and evaluations ask this of gesture decoders too, with ``ring``."""
        check_is_fitted(self)
        if ring:
            raise ValueError(f"a ring of channels is for gestures, not a {type(self).__name__}")
        if self._whitener is None or self._range is None:
            raise ValueError(TOO_OLD_TO_RECALIBRATE)
        return self._whitener, self._range

    def _sitting(self, X: Iterable[ArrayLike], labels: ArrayLike | None) -> Sitting:
        _, old_range = self._check_recalibration()
        X = ours(X)
        epochs = stack(self._front.montage.trials(X), self.window_size_)
        if len(epochs) < FEWEST_EPOCHS:
            raise ValueError(
                f"too few trials: recalibration needs {FEWEST_EPOCHS} or more, got {len(epochs)}"
            )
        if labels is None and isinstance(X, Epochs):
            labels = self._own_labels(X)
        classes = np.zeros(len(epochs), np.intp)
        if labels is not None:
            classes = self._class_numbers(labels, len(epochs))

        montage = self._front.montage
        trials, level_range = tamed(
            TrainingSet.of(epochs, classes),
            old_range.levels,
            montage,
            most_quiet=old_range.most_quiet,
            mends=False,
            stacklevel=3,
        )
        if not level_range.low.any():
            raise ValueError("every channel of most trials is flat; is the sensor connected?")
        warn_of_changed_channels(old_range, level_range, montage)
        return Sitting(trials.epochs, None if labels is None else trials.labels, level_range)

    def _own_labels(self, epochs: Epochs) -> ArrayLike | None:
        return epochs.labels

    def _class_numbers(self, labels: ArrayLike, n_epochs: int) -> Indices:
        numbers = class_numbers(labels, n_epochs, self.classes_)
        missing = [k for index, k in enumerate(self.classes_.tolist()) if index not in numbers]
        if missing and not self._places_each_class():
            raise ValueError(
                f"labelled recalibration needs trials of every class, and there are none of "
                f"{missing}"
            )
        return numbers

    def _places_each_class(self) -> bool:
        """Whether it can centre a sitting that lacks some of the classes."""
        return False

    def _learns(self) -> bool:
        return is_linear(self.classifier_)

    def _learns_from(self, sitting: Sitting) -> bool:
        if sitting.classes is None or len(np.unique(sitting.classes)) < len(self.classes_):
            return False
        if not (learns := self._learns()):
            warnings.warn(
                "only a linear classifier of single epochs learns from the labels of a "
                "recalibration; this one stays as it was, behind the recentred signal",
                stacklevel=3,
            )
        return learns

    def _copy_for(self, sitting: Sitting) -> Self:
        new = self._copy()
        new._range = sitting.level_range
        return new

    def _state(self) -> dict[str, Any]:
        return super()._state() | {"whitener": self._whitener}

    def _restore(self, state: dict[str, Any]) -> None:
        super()._restore(state)
        self._whitener = state.get("whitener")
        if self._whitener is not None and not (
            self._whitener.ndim == 2 and np.isfinite(self._whitener).all()
        ):
            raise ValueError("the training's whitener is not a matrix")
