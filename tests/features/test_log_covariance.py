import numpy as np
import pytest
from support import AWKWARD_COUNTS, assert_close, noise

from ranvier.features import log_covariance

pytestmark = pytest.mark.usefixtures("level")


def reference(window, ridge=0.0):
    c = len(window)
    covariance = np.atleast_2d(np.cov(window.astype(float)))
    values, vectors = np.linalg.eigh(covariance)
    logarithm = vectors * np.log(values + ridge + 1e-12 * values.mean()) @ vectors.T
    return (logarithm * np.where(np.eye(c), 1, 2**0.5))[np.triu_indices(c)]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("channels", AWKWARD_COUNTS)
def test_against_lapack(channels, dtype):
    mixing = noise(channels, channels, seed=1) + 3 * np.eye(channels)
    for size, ridge in [(2, 0.5), (7, 0.1), (2 * channels + 31, 0.0)]:
        x = (mixing @ noise(9, channels, size) + 100).astype(dtype)
        values = log_covariance(x, ridge=ridge)
        assert values.dtype == dtype
        tolerance = 1e-6 if dtype == np.float32 else 1e-8
        assert_close(values, [reference(window, ridge) for window in x], tolerance)


def test_a_window_gives_the_same_bits_alone_as_among_others():
    x = noise(37, 8, 30)
    x[::3] *= np.logspace(-3, 3, 8)[:, None]  # these take another number of sweeps
    x[5] = 0
    np.testing.assert_array_equal(log_covariance(x), [log_covariance(window) for window in x])


def test_units_only_shift_the_diagonal():
    x = noise(8, 52)
    shift = np.log(1e-12) * np.eye(8)[np.triu_indices(8)]
    assert_close(log_covariance(x * 1e-6), log_covariance(x) + shift)


def test_deficient_windows_are_finite():
    x = noise(4, 8, 30)
    x[0], x[1, 3], x[2, 1] = 0, 7, x[2, 0]
    x[3] -= x[3].mean(axis=0)
    assert np.isfinite(log_covariance(x)).all()
    assert_close(log_covariance(x, ridge=0.01), [reference(window, 0.01) for window in x])


def test_bad_input_names_the_cause():
    x = noise(20, 8, 30)
    with pytest.raises(ValueError, match="at least 2 samples"):
        log_covariance(x[..., :1])
    with pytest.raises(ValueError, match="channels, samples"):
        log_covariance(x[0, 0])
    with pytest.raises(ValueError, match="ridge"):
        log_covariance(x, ridge=-1)
    x[13, 6, 4] = np.nan
    with pytest.raises(ValueError, match=r"x\[13, 6, :\]"):
        log_covariance(x)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    "shape", [(12, 30), (13, 30), (8, 256), (8, 257), (1, 3000), (40, 30)], ids=str
)
def test_either_side_of_one_window_to_a_lane(shape, dtype):
    x = (noise(shape[1], shape[0], 5).T[:, ::-1] + 1e4).astype(dtype)
    x[1, 0], x[2] = 3, 0
    values = log_covariance(x, ridge=0.01)
    assert_close(values, [reference(window, 0.01) for window in x])
    np.testing.assert_array_equal(values, [log_covariance(w.copy(), ridge=0.01) for w in x])
    assert np.isfinite(log_covariance(x)).all()
    x[3, -1, 4] = np.nan
    with pytest.raises(ValueError, match=rf"x\[3, {shape[0] - 1}, :\]"):
        log_covariance(x)


def test_hundreds_of_channels():
    x = noise(300, 120)
    assert_close(log_covariance(x, ridge=0.1), reference(x, 0.1))
    with pytest.raises(ValueError, match="1 to 4096 channels, got 5000"):
        log_covariance(noise(5000, 2))
