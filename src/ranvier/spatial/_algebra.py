"""The plain functions under the spatial estimators."""

import math
import warnings
from collections.abc import Callable
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ranvier import _core
from ranvier._base.arguments import number
from ranvier._base.types import Floats, Indices
from ranvier.spatial._blas import blas_for

Shrinkage: TypeAlias = float | str | None

_RANK_TOLERANCE = _core.RANK_TOLERANCE
_FLOAT32_RANK_TOLERANCE = 2e-7  # for a covariance that has itself been rounded
_MEAN_TOLERANCE = 1e-9
_MEAN_STEPS = 100


def shrinkage_option(shrinkage: Shrinkage) -> float | str:
    if isinstance(shrinkage, str):
        return shrinkage
    return 0.0 if shrinkage is None else number(shrinkage, "shrinkage")


def covariances(x: ArrayLike, *, shrinkage: Shrinkage = None) -> Floats:
    """The covariance of each epoch: ``(..., channels, samples)`` to ``(..., channels, channels)``.

    Means are removed and the divisor is the number of samples, as in scikit-learn and pyRiemann.
    ``shrinkage`` moves it towards its mean variance times the identity: by a share from 0 to 1, or
    by the ``"oas"`` or ``"ledoit_wolf"`` estimate for each epoch.
    """
    return _core.covariances(x, shrinkage_option(shrinkage), False)


def covariances_in_double(x: Floats, shrinkage: Shrinkage = None) -> Floats:
    """As of ``x`` in float64, without that copy."""
    return _core.covariances(x, shrinkage_option(shrinkage), True)


def log_variance(filters: ArrayLike, x: ArrayLike, *, relative: bool = False) -> Floats:
    """``log(var(filters @ x))`` in one pass: ``(..., channels, samples)`` to ``(..., filters)``.

    With ``relative``, each variance is first divided by their sum. A variance of zero counts as
    1e-100.
    """
    return _core.log_variance(filters, x, bool(relative))


def _symmetric(value: ArrayLike, name: str, ndim: int) -> Floats:
    matrix = _core.as_real(value, name)
    if matrix.ndim != ndim or matrix.shape[-1] != matrix.shape[-2] or matrix.size == 0:
        shape = "(n, n)" if ndim == 2 else "(matrices, n, n)"
        raise ValueError(f"{name} must have shape {shape}, got {matrix.shape}")
    asymmetry = _core.asymmetry(matrix.reshape(-1, *matrix.shape[-2:]))
    if math.isnan(asymmetry):
        raise ValueError(f"{name} holds NaN or infinity")
    if asymmetry > 1e-5:
        raise ValueError(f"{name} must be symmetric")
    return matrix


def _tolerance(matrix: Floats) -> float:
    return _FLOAT32_RANK_TOLERANCE if matrix.dtype == np.float32 else _RANK_TOLERANCE


def solve_pencil(
    a: Floats, b: Floats | None, tolerance: float = _RANK_TOLERANCE
) -> tuple[Floats, Floats]:
    """Ascending eigenvalues, and eigenvectors as rows, of trusted matrices. None stands for I."""
    with blas_for(len(a)) as lapack:
        rank, values, vectors = _core.generalized_eigh(a, b, tolerance, lapack)
    return values[:rank], vectors[:rank]


def generalized_eigh(a: ArrayLike, b: ArrayLike) -> tuple[Floats, Floats]:
    """Solve ``a @ w = value * b @ w`` for symmetric ``a`` and positive semidefinite ``b``.

    As from ``scipy.linalg.eigh(a, b)``, the values ascend and the vectors are columns with
    ``w @ b @ w == 1``. But ``b`` may be singular: there are as many as its rank, which counts the
    eigenvalues above 1e-10 of the largest, or 2e-7 if ``b`` is float32.
    """
    a, b = _symmetric(a, "a", 2), _symmetric(b, "b", 2)
    if a.shape != b.shape:
        raise ValueError(f"a and b must be alike, got shapes {a.shape} and {b.shape}")
    values, vectors = solve_pencil(a, b, _tolerance(b))
    dtype = np.result_type(a, b)
    return values.astype(dtype, copy=False), vectors.T.astype(dtype, copy=False)


def _eigh(matrix: Floats) -> tuple[Floats, Floats]:
    return solve_pencil(matrix, None)


def _are_clearly_definite(matrices: Floats, tolerance: float) -> NDArray[np.bool_]:
    """True if every eigenvalue is above this share of the largest, and False if not or in doubt."""
    with blas_for(matrices.shape[1]) as lapack:
        return _core.are_clearly_definite(matrices, tolerance, lapack)


def matrix_function(function: Callable[[Floats], Floats], matrix: Floats) -> Floats:
    values, vectors = _eigh(matrix)
    return vectors.T * function(values) @ vectors


def signal_basis(covariance: Floats, tolerance: float = _RANK_TOLERANCE) -> Floats:
    """Orthonormal rows that span the directions with signal in them: the channels, if all have."""
    if _are_clearly_definite(covariance[np.newaxis], tolerance)[0]:
        return np.eye(len(covariance))
    values, vectors = _eigh(covariance)
    if not values[-1] > 0:
        raise ValueError("every channel of every epoch is flat; is the sensor connected?")
    kept = values > tolerance * values[-1]
    return np.eye(len(kept)) if kept.all() else vectors[kept]


def within(basis: Floats, matrix: Floats) -> Floats:
    """A symmetric matrix in the terms of a `signal_basis`."""
    return matrix if len(basis) == len(matrix) else basis @ matrix @ basis.T


def tangent_vectors(whitener: Floats, matrices: Floats) -> Floats:
    """The upper triangle of the logarithm of each whitened matrix."""
    with blas_for(len(whitener)) as lapack:
        return _core.tangent_vectors(whitener, matrices, lapack)


def patterns_of(filters: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """The filters and how their sources appear at the sensors, signed so that each peak is up."""
    spread = filters @ covariance
    patterns = spread / np.vecdot(spread, filters)[:, np.newaxis]
    peaks = patterns[np.arange(len(patterns)), np.abs(patterns).argmax(axis=1)]
    signs = np.sign(peaks)[:, np.newaxis]
    return signs * filters, signs * patterns


@lru_cache(maxsize=4)
def _unfolding(n: int) -> tuple[Indices, Floats]:
    """For each entry of a symmetric matrix, its place in a tangent vector and its factor."""
    rows, columns = np.triu_indices(n)
    places = np.empty((n, n), np.intp)
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
    return places, np.where(np.eye(n, dtype=bool), 1, np.sqrt(2))


def unfolded(vector: Floats) -> Floats:
    """The symmetric matrix of a tangent vector."""
    places, factors = _unfolding(math.isqrt(2 * len(vector)))
    return np.asarray(vector[places] / factors)


def _mean_logarithm(whitener: Floats, matrices: Floats, weights: Floats | None) -> Floats:
    vectors = tangent_vectors(whitener, matrices)
    if weights is None:
        return unfolded(vectors.sum(axis=0) / len(matrices))
    return unfolded(np.average(vectors, axis=0, weights=weights))


def mean_and_whitener(
    matrices: Floats, basis: Floats, weights: Floats | None = None
) -> tuple[Floats, Floats]:
    """The Riemannian mean within ``basis``, and rows that whiten it: its symmetric inverse root."""
    start = within(basis, matrices.mean(axis=0))
    whitener = matrix_function(lambda values: values**-0.5, start) @ basis
    gradient, step = _mean_logarithm(whitener, matrices, weights), 1.0
    for _ in range(_MEAN_STEPS):
        if (size := np.linalg.norm(gradient)) < _MEAN_TOLERANCE:
            break
        # Updating the whitener, not the mean, carries the frame along, so gradients compare.
        whitener = matrix_function(np.exp, -step / 2 * gradient) @ whitener
        previous, gradient = gradient, _mean_logarithm(whitener, matrices, weights)
        # Barzilai and Borwein's step. The curvature is at least 1, so no step need be longer.
        curvature = np.sum(previous * (previous - gradient)) / (step * size**2)
        step = 1 / max(curvature, 1.0)
    else:
        # Singular matrices leave rounding noise in the gradient, so only a large one is news.
        if size > 1e-3:
            warnings.warn("the Riemannian mean did not converge; use shrinkage", stacklevel=3)
    inverse = (whitener @ basis.T).T @ (whitener @ basis.T)
    return basis.T @ matrix_function(np.reciprocal, inverse) @ basis, matrix_function(
        np.sqrt, inverse
    ) @ basis


def riemann_mean(matrices: ArrayLike) -> Floats:
    """The affine-invariant mean of ``(matrices, n, n)`` covariances, within their common range."""
    given = _symmetric(matrices, "matrices", 3)
    exact = np.ascontiguousarray(given, dtype=np.float64)
    with blas_for(exact.shape[1]):
        for index in np.flatnonzero(~_are_clearly_definite(exact, 0.0)):
            values, _ = _eigh(exact[index])
            if values[0] < -1e-6 * values[-1]:
                raise ValueError(
                    f"matrix {index} is not a covariance: it has a negative eigenvalue"
                )
        mean, _ = mean_and_whitener(exact, signal_basis(exact.mean(axis=0), _tolerance(given)))
    return mean.astype(given.dtype)
