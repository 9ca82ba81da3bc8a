"""Predictions of each named classifier, against those of the scikit-learn model that it runs."""

import warnings
from functools import partial

import numpy as np

from ranvier.bench._grid.cell import Cell, Kernel, Race
from ranvier.classifiers import Classifier

# About how many of the training examples a prediction visits.
_VISITED = {
    "lda": 0,
    "logistic": 0,
    "linear_svm": 1,
    "quadratic_svm": 1,
    "cubic_svm": 1,
    "gaussian_svm": 1,
    "nearest_neighbor": 0.2,
    "weighted_neighbors": 0.3,
    "subspace_neighbors": 6,
    "network": 0,
}


def _predict(name: str, cell: Cell) -> Race:
    classes = cell.count("classes", 2, 12)
    width = cell.count("features", 2, 1024, lambda width: 30 * width**2)
    # Training is not timed, but it has to end.
    examples = cell.count(
        "examples", 8 * classes, 5000, lambda n: n * (n + 1000) * (20 + width) / 8
    )
    cost = (20 + width) * (8 + _VISITED[name] * examples)
    rows = cell.count("rows", 1, 100_000, lambda n: n * cost)

    labels = np.arange(examples + rows) % classes
    centers = cell.rng.standard_normal((classes, width)) * 2 / np.sqrt(width)
    table = centers[labels] + cell.rng.standard_normal((len(labels), width))
    with warnings.catch_warnings(action="ignore"):
        model = Classifier(name).fit(table[:examples], labels[:examples])
    x = cell.laid_out(table[examples:])
    return Race(lambda: model.predict(x), {"scikit-learn": lambda: model.estimator_.predict(x)})


KERNELS: dict[str, Kernel] = {name: partial(_predict, name) for name in _VISITED}
