"""What the decoders of EEG that can be recalibrated share."""

import warnings
from collections.abc import Iterable
from copy import copy, deepcopy
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from ranvier._base.compiled.models import LevelRange
from ranvier._base.types import Floats, Indices
from ranvier._data.labels import class_numbers
from ranvier._data.recording import Epochs
from ranvier._data.wild import warn_of_wild
from ranvier.decoders._framework.decoder import Recipe
from ranvier.decoders._framework.epochs import EpochDecoder, stack
from ranvier.decoders._framework.linear import is_linear
from ranvier.decoders._framework.screening import screen_again
from ranvier.decoders._framework.sittings import FEWEST_EPOCHS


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
    _home: Floats | None = None

    def _check_recalibration(self, ring: bool = False) -> tuple[Floats, LevelRange]:
        check_is_fitted(self)
        if ring:
            raise ValueError(f"a ring of channels is for gestures, not a {type(self).__name__}")
        if self._home is None or self._range is None:
            raise ValueError(
                "this decoder was saved by an earlier Ranvier, which kept too little of its "
                "training to recalibrate it; train it again"
            )
        return self._home, self._range

    def _sitting(self, X: Iterable[ArrayLike], labels: ArrayLike | None) -> Sitting:
        _, old_range = self._check_recalibration()
        epochs = stack(self._front.montage.trials(X), self.window_size_)
        if len(epochs) < FEWEST_EPOCHS:
            raise ValueError(
                f"too few trials: recalibration needs {FEWEST_EPOCHS} or more, got {len(epochs)}"
            )
        if labels is None and isinstance(X, Epochs):
            labels = self._own_labels(X)
        classes = None if labels is None else self._class_numbers(labels, len(epochs))

        wild, level_range = screen_again(old_range, epochs, classes, self.channel_names_)
        warn_of_wild(wild, stacklevel=3)
        return Sitting(epochs[~wild], None if classes is None else classes[~wild], level_range)

    def _own_labels(self, epochs: Epochs) -> ArrayLike | None:
        return epochs.labels

    def _class_numbers(self, labels: ArrayLike, n_epochs: int) -> Indices:
        numbers = class_numbers(labels, n_epochs, self.classes_)
        missing = [k for index, k in enumerate(self.classes_.tolist()) if index not in numbers]
        if missing:
            raise ValueError(
                f"labelled recalibration needs trials of every class, and there are none of "
                f"{missing}"
            )
        return numbers

    def _learns(self) -> bool:
        return is_linear(self.classifier_)

    def _learns_from(self, sitting: Sitting) -> bool:
        if sitting.classes is None:
            return False
        if not (learns := self._learns()):
            warnings.warn(
                "only a linear classifier of single epochs learns from the labels of a "
                "recalibration; this one stays as it was, behind the recentred signal",
                stacklevel=3,
            )
        return learns

    def _copy_for(self, sitting: Sitting) -> Self:
        """It shares what was learned, which is never changed in place."""
        new = copy(self)
        new.__dict__.update(deepcopy(self.get_params(deep=False)))
        new._range = sitting.level_range
        return new

    def _state(self) -> dict[str, Any]:
        return super()._state() | {"home": self._home}

    def _restore(self, state: dict[str, Any]) -> None:
        self._home = state.get("home")
        super()._restore(state)
