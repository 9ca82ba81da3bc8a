from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg

from ranvier import spatial
from ranvier._base.types import Floats, Labels
from ranvier.bench._grid.cell import MOST_CHANNELS, Cell, Kernel, Race


def covariances(x: Floats, ddof: int = 0) -> Any:
    centered = x - x.mean(axis=-1, keepdims=True)
    products = centered @ centered.mT
    products /= x.shape[-1] - ddof
    return products


def matrix_function(function: Callable[[Floats], Floats], matrices: Floats) -> Any:
    values, vectors = np.linalg.eigh(matrices)
    return vectors * function(values)[..., np.newaxis, :] @ vectors.mT


def upper_triangle(matrices: Floats) -> Any:
    rows, columns = np.triu_indices(matrices.shape[-1])
    return matrices[..., rows, columns] * np.where(rows == columns, 1, np.sqrt(2))


def _mean_and_logarithms(matrices: Floats) -> tuple[Floats, Floats]:
    """The Riemannian mean by gradient descent, and the matrices' logarithms there."""
    mean = matrices.mean(axis=0)
    for _ in range(100):
        whitener = matrix_function(lambda values: values**-0.5, mean)
        logarithms = matrix_function(np.log, whitener @ matrices @ whitener)
        gradient = logarithms.mean(axis=0)
        if np.linalg.norm(gradient) < 1e-8:
            break
        root = mean @ whitener
        mean = root @ matrix_function(np.exp, gradient) @ root
    return mean, logarithms


def _product_cost(channels: int, samples: int) -> float:
    return channels * samples * (6 + channels / 20) + 3 * channels**2


def _eigh_cost(channels: int) -> float:
    return 2000 + channels**2 * (100 + channels / 2)


def _pyriemann_covariances(x: Floats) -> Any:
    from pyriemann.estimation import Covariances

    return Covariances().transform(x)


def _covariances(cell: Cell) -> Race:
    x = cell.noise(_product_cost, fewest_trials=1)
    peers = {"NumPy": lambda: covariances(x), "pyRiemann": lambda: _pyriemann_covariances(x)}
    return Race(lambda: spatial.covariances(x), peers, scale=1)


def _shrunk_covariances(cell: Cell) -> Race:
    from sklearn import covariance

    name = cell.pick("shrinkage", ["oas", "ledoit_wolf"])
    x = cell.noise(lambda c, n: 3e5 + 3 * _product_cost(c, n), fewest_trials=1)
    peers = {"scikit-learn": lambda: [getattr(covariance, name)(epoch.T)[0] for epoch in x]}
    return Race(lambda: spatial.covariances(x, shrinkage=name), peers, scale=1)


def _log_variance(cell: Cell) -> Race:
    n_filters = cell.count("filters", 1, 64)
    x = cell.noise(lambda c, n: n * (c * (6 + n_filters / 10) + 4 * n_filters), fewest_trials=1)
    w = cell.rng.standard_normal((n_filters, x.shape[1]), x.dtype)
    peers = {"NumPy": lambda: np.log((w @ x).var(axis=-1))}
    return Race(lambda: spatial.log_variance(w, x), peers, scale=1)


def _generalized_eigh(cell: Cell) -> Race:
    n = cell.count("channels", 1, MOST_CHANNELS, lambda c: _eigh_cost(c) / 20)
    a, b = cell.laid_out(covariances(cell.rng.standard_normal((2, n, 3 * n + 2))))
    peers = {"SciPy": lambda: linalg.eigh(a, b)[0]}
    return Race(lambda: spatial.generalized_eigh(a, b)[0], peers)


def _riemann_mean(cell: Cell) -> Race:
    n = cell.count("channels", 2, MOST_CHANNELS, lambda c: 4 * _eigh_cost(c))
    trials = cell.count("trials", 2, 1000, lambda k: 4 * k * _eigh_cost(n))
    matrices = cell.laid_out(covariances(cell.rng.standard_normal((trials, n, 4 * n + 8))))

    def pyriemann() -> Any:
        from pyriemann.tangentspace import TangentSpace

        return TangentSpace().fit(matrices.astype(np.float64)).reference_

    peers = {
        "NumPy": lambda: _mean_and_logarithms(matrices.astype(np.float64))[0],
        "pyRiemann": pyriemann,
    }
    return Race(lambda: spatial.riemann_mean(matrices), peers, tolerance=1e-6, scale=1)


def _epochs(cell: Cell, n_solves: float, gain: float = 5) -> tuple[Floats, Labels]:
    """Two classes. One has a stronger first channel, and the other a stronger last."""
    shape = cell.shape(
        lambda c, n: (_product_cost(c, n) + n_solves * _eigh_cost(c)) / 3,
        shortest=lambda c: 3 * c + 16,
        fewest_channels=2,
        fewest_trials=4,
    )
    x, labels = cell.rng.standard_normal(shape), np.arange(shape[0]) % 2
    x[labels == 0, 0] *= gain
    x[labels == 1, -1] *= gain
    return cell.laid_out(x), labels


def _comparable(filters: Floats) -> Any:
    """Each library has its own order, signs and scales."""
    return np.sort(np.abs(filters) / np.linalg.norm(filters, axis=1, keepdims=True), axis=0)


def _csp(cell: Cell) -> Race:
    x, labels = _epochs(cell, 0.5)

    def scipy() -> Any:
        matrices = covariances(x)
        first, second = (matrices[labels == label].mean(axis=0) for label in (0, 1))
        vectors = linalg.eigh(first, first + second)[1]
        return _comparable(vectors.T[[0, -1]])

    def pyriemann() -> Any:
        from pyriemann.spatialfilters import CSP

        return _comparable(CSP(2).fit(_pyriemann_covariances(x), labels).filters_)

    return Race(
        lambda: _comparable(spatial.CSP(2, normalize=False).fit(x, labels).filters_),
        {"SciPy": scipy, "pyRiemann": pyriemann},
        scale=1,
    )


def _xdawn(cell: Cell) -> Race:
    x, labels = _epochs(cell, 0.5)

    def scipy() -> Any:
        whole = covariances(np.hstack(list(x)))
        evoked = [covariances(x[labels == label].mean(axis=0)) for label in (0, 1)]
        return _comparable(np.array([linalg.eigh(one, whole)[1][:, -1] for one in evoked]))

    def pyriemann() -> Any:
        from pyriemann.spatialfilters import Xdawn

        return _comparable(Xdawn(1).fit(x, labels).filters_)

    return Race(
        lambda: _comparable(spatial.Xdawn(1).fit(x, labels).filters_),
        {"SciPy": scipy, "pyRiemann": pyriemann},
        scale=1,
    )


def _tangent_space(cell: Cell) -> Race:
    x, _ = _epochs(cell, 10, gain=1.5)

    def numpy() -> Any:
        return upper_triangle(_mean_and_logarithms(covariances(x).astype(np.float64))[1])

    def pyriemann() -> Any:
        from pyriemann.tangentspace import TangentSpace

        return TangentSpace().fit_transform(_pyriemann_covariances(x).astype(np.float64))

    return Race(
        lambda: spatial.TangentSpace(shrinkage=None).fit_transform(x),
        {"NumPy": numpy, "pyRiemann": pyriemann},
        tolerance=1e-6,
        scale=1,
    )


KERNELS: dict[str, Kernel] = {
    "covariances": _covariances,
    "covariances_shrunk": _shrunk_covariances,
    "log_variance": _log_variance,
    "generalized_eigh": _generalized_eigh,
    "riemann_mean": _riemann_mean,
    "CSP": _csp,
    "Xdawn": _xdawn,
    "TangentSpace": _tangent_space,
}
