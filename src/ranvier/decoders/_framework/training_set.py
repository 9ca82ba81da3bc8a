from dataclasses import dataclass
from typing import Self

import numpy as np

from ranvier._base.types import Floats, Indices, Labels, Mask


@dataclass(frozen=True)
class TrainingSet:
    """Equally long epochs, with what is known of each. A mask gives some of them."""

    epochs: Floats
    labels: Labels
    groups: Indices  # all 0 if there are none
    weights: Floats | None
    is_kept: Mask  # for each epoch that the user gave, whether it is among these

    @classmethod
    def of(
        cls,
        epochs: Floats,
        labels: Labels,
        groups: Indices | None = None,
        weights: Floats | None = None,
    ) -> Self:
        """Without the epochs of no weight."""
        groups = np.zeros(len(epochs), np.intp) if groups is None else groups
        whole = cls(epochs, labels, groups, weights, np.ones(len(epochs), bool))
        return whole if weights is None else whole[weights > 0]

    @property
    def classes(self) -> Indices:
        """Each epoch's place among the sorted labels."""
        return np.unique(self.labels, return_inverse=True)[1]

    def among_given(self, chosen: Mask) -> Mask:
        """The same choice, among all the epochs that the user gave."""
        marked = np.zeros(len(self.is_kept), bool)
        marked[self.is_kept] = chosen
        return marked

    def __getitem__(self, chosen: Mask) -> Self:
        if chosen.all():
            return self
        return type(self)(
            epochs=self.epochs[chosen],
            labels=self.labels[chosen],
            groups=self.groups[chosen],
            weights=None if self.weights is None else self.weights[chosen],
            is_kept=self.among_given(chosen),
        )
