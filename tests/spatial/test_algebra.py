import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyriemann.estimation import Covariances
from scipy import linalg
from sklearn import covariance
from support import AWKWARD_COUNTS, assert_close, noise, remembered
from support.layouts import other_layouts

from ranvier.spatial import covariances, generalized_eigh, log_variance, riemann_mean

pytestmark = pytest.mark.usefixtures("level")

REFERENCES = {
    None: covariance.empirical_covariance,
    0.3: lambda x: covariance.shrunk_covariance(covariance.empirical_covariance(x), 0.3),
    "oas": lambda x: covariance.oas(x)[0],
    "ledoit_wolf": lambda x: covariance.ledoit_wolf(x)[0],
}


@remembered
def scikit_learns(x, shrinkage):
    return [REFERENCES[shrinkage](epoch.T.astype(float)) for epoch in x]


def positive_definite(n, seed=0):
    x = noise(n, 2 * n + 2, seed=seed)
    return x @ x.T


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("shrinkage", REFERENCES)
def test_covariances_against_scikit_learn(shrinkage, dtype):
    for channels in AWKWARD_COUNTS:
        for n in (2, 3, 9, 64, 677, 2051):
            x = (noise(2, channels, n) * np.linspace(1, 3, channels)[:, None] + 5).astype(dtype)
            matrices = covariances(x, shrinkage=shrinkage)
            assert matrices.dtype == dtype
            np.testing.assert_array_equal(matrices, matrices.mT)
            assert_close(matrices, scikit_learns(x, shrinkage))


def test_every_length_through_a_large_offset():
    filters = noise(3, 5)
    for n in range(2, 256):
        x = np.round(100 * noise(5, n, seed=n))
        assert_close(covariances(x + 1e9), np.cov(x, bias=True))
        assert_close(log_variance(filters, x + 1e9), np.log((filters @ x).var(axis=1)), 1e-9)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_log_variance(dtype):
    for channels in AWKWARD_COUNTS:
        for n_filters, n in [(1, 30), (2, 1500), (7, 161), (9, 700)]:
            x, filters = noise(3, channels, n, dtype=dtype), noise(n_filters, channels, seed=1)
            variances = (filters @ x.astype(float)).var(axis=-1)
            tolerance = {"rtol": 0, "atol": 1e-6 if dtype == np.float32 else 1e-12}
            np.testing.assert_allclose(log_variance(filters, x), np.log(variances), **tolerance)
            shares = np.log(variances / variances.sum(axis=1, keepdims=True))
            np.testing.assert_allclose(log_variance(filters, x, relative=True), shares, **tolerance)
    flat = np.full((2, 50), 7.7)
    assert_close(log_variance(np.eye(2), flat, relative=True), np.log([0.5, 0.5]))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("n_filters", [1, 2, 3, 4, 5, 6, 7, 12, 13, 130])
def test_log_variance_in_panels_has_the_same_bits_in_any_layout(n_filters, dtype):
    for channels, n in [
        (3, 385),
        (17, 384),
        (97, 50),
        (158, 27),
        (96, 40),
        (203, 801),
        (9, 512),
        (14, 3),
    ]:
        x = noise(2, channels, n, dtype=dtype) + np.linspace(0, 9, n, dtype=dtype)
        filters = noise(n_filters, channels, seed=1)
        found = log_variance(filters, x)
        expected = np.log((filters @ x.astype(float)).var(axis=-1))
        np.testing.assert_allclose(found, expected, atol=1e-6 if dtype == np.float32 else 1e-12)
        for same in other_layouts(x):
            np.testing.assert_array_equal(log_variance(filters, same), found)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    ("n_filters", "channels", "n"),
    [
        (7, 2, 300),
        (8, 2, 300),
        (10, 9, 599),
        (10, 9, 600),
        (40, 9, 35),
        (40, 9, 36),
        (64, 1, 50),
        (70, 33, 4100),
    ],
)
def test_log_variance_of_more_filters_than_channels(n_filters, channels, n, dtype):
    x, filters = noise(2, channels, n, dtype=dtype) + 50, noise(n_filters, channels, seed=1)
    found = log_variance(filters, x)
    expected = np.log((filters @ x.astype(float)).var(axis=-1))
    np.testing.assert_allclose(found, expected, atol=1e-6 if dtype == np.float32 else 1e-12)
    for same in other_layouts(x):
        np.testing.assert_array_equal(log_variance(filters, same), found)
    x[1, -1, -1] = np.nan
    with pytest.raises(ValueError, match=rf"x\[1, {channels - 1}, :\] holds NaN"):
        log_variance(filters, x)


@pytest.mark.parametrize("common", [1, 30, 1e3, 1e8])
def test_log_variance_of_many_filters_that_cancel_a_common_signal(common):
    own = np.round(100 * noise(3, 500))
    x = own + np.round(100 * common * noise(500, seed=1))
    filters = np.array([[a, b, -a - b] for a in (1, 2, 3) for b in (-1, 0, 4)], float)
    assert_close(log_variance(filters, x), np.log((filters @ own).var(axis=-1)), 1e-12)


def test_log_variance_after_a_wild_first_sample():
    x, filters = noise(6, 20_000), noise(2, 6, seed=1)
    x[:, 0] = 1e9
    assert_close(log_variance(filters, x), np.log((filters @ x).var(axis=-1)), 1e-12)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize("place", [0, 499])
def test_log_variance_names_a_bad_channel_that_no_filter_uses(place, bad):
    x = noise(2, 20, 500)
    x[1, 18, place] = bad
    with pytest.raises(ValueError, match=r"x\[1, 18, :\] holds NaN"):
        log_variance(np.eye(2, 20), x)


def assert_solves(a, b, rank):
    values, vectors = generalized_eigh(a, b)
    assert vectors.shape == (len(a), rank)
    assert np.all(np.diff(values) >= 0)
    assert_close(vectors.T @ b @ vectors, np.eye(rank), 1e-9)
    assert_close(vectors.T @ a @ vectors, np.diag(values), 1e-9)
    return values


def test_generalized_eigh_against_lapack():
    for n in [*range(1, 70), 130, 256]:
        a, b = positive_definite(n, n) - 2 * n * np.eye(n), positive_definite(n, n + 1)
        assert_close(assert_solves(a, b, n), linalg.eigh(a, b, eigvals_only=True))


@pytest.mark.parametrize("scale", [1e-150, 1, 1e150])
def test_matrices_that_trouble_eigensolvers(scale):
    n, rotation = 21, np.linalg.qr(noise(21, 21))[0]
    beside = np.eye(n, k=1) + np.eye(n, k=-1)
    graded = np.logspace(-30, 0, n)
    for a in [
        np.zeros((n, n)),
        np.ones((n, n)),
        np.eye(n),
        beside,
        np.diag(np.abs(np.arange(n) - 10.0)) + beside,  # Wilkinson's, with very close pairs
        np.diag(graded),
        positive_definite(n) * graded * graded[:, None],
        (positive_definite(n) * graded * graded[:, None])[::-1, ::-1],
        rotation * np.repeat([1.0, 1 + 1e-15, -2], 7) @ rotation.T,
        linalg.block_diag(positive_definite(5), np.zeros((6, 6)), positive_definite(10)),
    ]:
        assert_close(assert_solves(scale * a, np.eye(n), n), linalg.eigvalsh(scale * a), 1e-13)


@given(st.integers(2, 40), st.integers(0, 39), st.integers(0, 1000))
def test_a_singular_b_is_solved_within_its_rank(n, rank, seed):
    rank = min(rank, n - 1)
    basis = np.linalg.qr(noise(n, n, seed=seed))[0][:, :rank]
    a, b = positive_definite(rank, seed), positive_definite(rank, seed + 1)
    values = assert_solves(basis @ a @ basis.T, basis @ b @ basis.T, rank)
    if rank:
        assert_close(values, linalg.eigh(a, b, eigvals_only=True), 1e-9)


def test_riemann_mean_has_its_known_values():
    a, b = positive_definite(6), 1e3 * positive_definite(6, 1)
    midpoint = a @ linalg.sqrtm(linalg.solve(a, b)).real
    assert_close(riemann_mean([a, b]), midpoint, 1e-8)
    spreads = np.exp(3 * noise(20, 5))
    diagonal = riemann_mean([np.diag(spread) for spread in spreads])
    assert_close(diagonal, np.diag(np.exp(np.log(spreads).mean(axis=0))), 1e-8)


def test_riemann_mean_of_widely_spread_matrices_is_affine_invariant():
    rotations = np.linalg.qr(noise(12, 10, 10))[0]
    matrices = rotations * np.exp(2.5 * noise(12, 1, 10)) @ rotations.mT
    mixing = noise(10, 10, seed=3) + 4 * np.eye(10)
    expected = mixing @ riemann_mean(matrices) @ mixing.T
    assert_close(riemann_mean(mixing @ matrices @ mixing.T), expected, 1e-7)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: covariances(noise(3, 1)), "at least 2 samples"),
        (lambda: covariances(noise(3, 9), shrinkage=2), "from 0 to 1"),
        (lambda: covariances(noise(3, 9), shrinkage="lw"), "choose from 'oas'"),
        (lambda: covariances([[[1, 2], [3, np.inf]]]), r"x\[0, 1, :\] holds NaN"),
        (lambda: log_variance(np.eye(2), [[1, 2], [3, np.nan]]), r"x\[1, :\] holds NaN"),
        (lambda: log_variance(noise(3, 4), noise(3, 9)), "4 columns.*3 channels"),
        (lambda: generalized_eigh(noise(3, 3), np.eye(3)), "a must be symmetric"),
        (lambda: generalized_eigh(np.eye(2), np.diag([1, -1])), "positive semidefinite"),
        (lambda: generalized_eigh(np.eye(2), np.eye(3)), "alike"),
        (lambda: generalized_eigh(np.eye(2) * np.nan, np.eye(2)), "NaN"),
        (lambda: riemann_mean(np.zeros((2, 3, 3))), "flat"),
        (lambda: riemann_mean([np.eye(2), np.diag([1, -1])]), "matrix 1 is not a covariance"),
    ],
)
def test_bad_input_names_the_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    ("ours", "theirs"), [(None, "scm"), ("oas", "oas"), ("ledoit_wolf", "lwf")]
)
def test_real_eeg_agrees_with_pyriemann(imagery, ours, theirs):
    assert_close(covariances(imagery, shrinkage=ours), Covariances(theirs).transform(imagery.data))


def test_rounded_covariances_keep_their_rank():
    for seed in range(40):
        x = noise(10, 8, 500, seed=seed)
        exact = covariances(x - x.mean(axis=1, keepdims=True))
        rounded = exact.astype(np.float32)
        assert len(generalized_eigh(rounded[0], rounded[0] + rounded[1])[0]) == 7
        assert_close(riemann_mean(rounded), riemann_mean(exact))
