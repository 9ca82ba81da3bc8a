"""The eigensolvers and products on both sides of each size at which another method takes over."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg
from support import assert_close, noise
from threadpoolctl import threadpool_info, threadpool_limits

from ranvier import _core
from ranvier.spatial import CSP, TangentSpace, Xdawn, generalized_eigh, log_variance, riemann_mean


@cache
def pencil(n):
    a, x = noise(n, n, seed=n), noise(n, 2 * n, seed=n + 1)
    a, b = a + a.T, x @ x.T
    return a, b, linalg.eigh(a, b, eigvals_only=True)


def with_spectrum(values, seed=0):
    rotation = np.linalg.qr(noise(len(values), len(values), seed=seed))[0]
    return rotation * values @ rotation.T


def assert_diagonalizes(a):
    values, vectors = generalized_eigh(a, np.eye(len(a)))
    assert_close(vectors.T @ vectors, np.eye(len(a)), 1e-13)
    assert_close(vectors * values @ vectors.T, a, 1e-13)
    assert np.all(np.diff(values) >= 0)


@pytest.mark.parametrize("n", [97, 193, 255, 257, 515])
def test_against_scipy(level, n):
    a, b, expected = pencil(n)
    values, vectors = generalized_eigh(a[::-1, ::-1], np.asfortranarray(b[::-1, ::-1]))
    assert_close(values, expected)
    spread = b @ vectors[::-1]
    assert_close(a @ vectors[::-1], spread * values)
    assert_close(np.sum(spread * vectors[::-1], axis=0), np.ones(n))


@pytest.mark.parametrize("n", [23, 24, 63, 64, 130])
def test_float32_and_no_lapack(level, n):
    a, b, expected = pencil(n)
    values, vectors = generalized_eigh(a.astype(np.float32), b.astype(np.float32))
    assert values.dtype == vectors.dtype == np.float32
    assert_close(values, expected)
    assert_close(_core.generalized_eigh(a, b, 1e-10, None)[1], expected)


@pytest.mark.parametrize("scale", [1e-150, 1e150])
@pytest.mark.parametrize("n", [25, 84])
def test_matrices_that_trouble_divide_and_conquer(level, n, scale):
    beside, graded = np.eye(n, k=1) + np.eye(n, k=-1), np.logspace(-30, 0, n)
    weak = np.diag(np.where(np.arange(1, n) % 21 == 0, 1e-9, 1), 1)
    for a in [
        np.zeros((n, n)),
        np.ones((n, n)),
        np.eye(n),
        beside,
        np.eye(n) + 1e-14 * beside,
        np.diag(np.abs(np.arange(n) - n // 2)) + beside,  # Wilkinson's, with very close pairs
        np.diag(np.abs(np.arange(n) % 21 - 10.0)) + weak + weak.T,  # several, glued
        pencil(n)[1] * graded * graded[:, None],
        (pencil(n)[1] * graded * graded[:, None])[::-1, ::-1],
        with_spectrum(graded),
        with_spectrum(1 + 1e-15 * np.arange(n)),
    ]:
        assert_diagonalizes(scale * a)


@settings(max_examples=15)
@given(st.integers(24, 100), st.integers(1, 12), st.integers(0, 17), st.integers(0, 1000))
def test_clusters_of_any_tightness(level, n, n_clusters, digits, seed):
    centers = noise(n_clusters, seed=seed)[np.arange(n) % n_clusters]
    assert_diagonalizes(with_spectrum(centers + 10.0**-digits * noise(n, seed=seed + 1), seed))


@pytest.mark.parametrize("n", [20, 150])
@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_the_rank_rule_is_the_same_with_a_cholesky_factor_or_without(level, n, scale):
    for least, rank in [(1e-4, n), (1.1e-10, n), (0.9e-10, n - 2), (0, n - 2), (-1e-9, n - 2)]:
        b = scale * with_spectrum(np.r_[least, least, np.linspace(0.01, 1, n - 2)])
        values, vectors = generalized_eigh(scale * pencil(n)[0], b)
        assert len(values) == rank
        assert_close(vectors.T @ b @ vectors, np.eye(rank), 1e-5)
        assert_close(vectors.T @ (scale * pencil(n)[0]) @ vectors, np.diag(values), 1e-9)
    with pytest.raises(ValueError, match="positive semidefinite"):
        generalized_eigh(np.eye(n), scale * with_spectrum(np.linspace(-0.1, 1, n)))


@pytest.mark.parametrize("place", [(0, 0), (3, 69), (69, 3), (69, 69)])
def test_a_bad_entry_is_found_anywhere(place):
    a = np.eye(70)
    for bad in (np.nan, np.inf):
        a[place] = bad
        with pytest.raises(ValueError, match="b holds NaN"):
            generalized_eigh(np.eye(70), a)
    a[place] = 1
    a[place[0], 9] += 1e-4
    with pytest.raises(ValueError, match="symmetric"):
        riemann_mean([np.eye(70), a])


@cache
def tangent_case(n):
    x = noise(2, n, 3 * n, seed=n)
    x -= x.mean(axis=1, keepdims=True)  # which leaves a rank of n - 1
    model = TangentSpace(shrinkage=None).fit(x)
    expected = []
    for epoch in x:
        values, vectors = linalg.eigh(np.cov(model.whitener_ @ epoch, bias=True))
        logarithm = vectors * np.log(values) @ vectors.T
        expected.append((logarithm * np.where(np.eye(n - 1), 1, 2**0.5))[np.triu_indices(n - 1)])
    return x, model, np.array(expected)


@pytest.mark.parametrize("n", [24, 25, 64, 65, 150])
def test_tangent_vectors_offline_and_in_a_decoder(level, n):
    x, model, expected = tangent_case(n)
    assert_close(expected[0], -expected[1], 1e-7)  # the mean lies midway
    assert_close(model.transform(x), expected)
    assert_close(model._compile(n, 3 * n).native.compute(x), expected)


def test_many_filters(level):
    for channels, n_filters in [(40, 5), (40, 11), (300, 131)]:
        x, filters = noise(2, channels, 700)[..., ::2], noise(n_filters, channels, seed=1)
        assert_close(log_variance(filters, x), np.log((filters @ x).var(axis=-1)))


def test_csp_sums_many_epochs_in_parts():
    x, y = noise(75, 128, 40), np.arange(75) % 3 == 0
    matrices = np.array([np.cov(epoch) for epoch in x])
    matrices /= np.trace(matrices, axis1=1, axis2=2)[:, None, None]
    first, second = matrices[~y].mean(axis=0), matrices[y].mean(axis=0)
    expected = linalg.eigh(first, first + second, eigvals_only=True)
    assert_close(CSP(2).fit(x, y).eigenvalues_, expected[[-1, 0]])
    x[70, 5, 1] = np.nan
    with pytest.raises(ValueError, match=r"\[70, 5, :\] holds NaN"):
        CSP(2).fit(x, y)


def test_xdawn_finds_infinity_in_a_channel_that_it_ignores():
    x = noise(6, 4, 50)
    x[:, 2] = 0
    model = Xdawn(1).fit(x, np.arange(6) % 2)
    x[3, 2, 9] = np.inf
    with pytest.raises(ValueError, match=r"\[3, 2, :\] holds NaN"):
        model.transform(x)


def test_no_bit_depends_on_our_threads_or_those_of_blas(threads):
    a, b, _ = pencil(515)
    x, y = noise(4, 100, 300), [0, 1] * 2
    results = []
    for n_threads in (1, 3):
        threads(n_threads)
        with threadpool_limits(n_threads):
            filters = CSP().fit(x, y).filters_
            results.append([*generalized_eigh(a, b), filters, TangentSpace().fit_transform(x)])
    for alone, together in zip(*results, strict=True):
        np.testing.assert_array_equal(alone, together)


def test_blas_gets_its_threads_back_from_callers_that_overlap_or_fail():
    a, b, expected = pencil(97)
    with threadpool_limits(2), ThreadPoolExecutor(3) as pool:
        before = threadpool_info()
        for values, _ in pool.map(lambda _: generalized_eigh(a, b), range(12)):
            assert_close(values, expected)
        with pytest.raises(ValueError, match="semidefinite"):
            generalized_eigh(b, a)
        assert threadpool_info() == before
