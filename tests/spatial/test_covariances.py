"""The Gram kernel, through covariances: its tiles, segments, threads and float32 arithmetic."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_close, noise
from support.layouts import other_layouts

from ranvier.spatial import covariances, generalized_eigh

pytestmark = pytest.mark.usefixtures("level")
each_dtype = pytest.mark.parametrize("dtype", [np.float32, np.float64])


def assert_as_numpy(x):
    """Each entry is judged by its own two channels' deviations."""
    shifted = x.astype(float) - x[:, :1]
    expected = np.atleast_2d(np.cov(shifted, bias=True))
    deviations = np.sqrt(expected.diagonal())
    tolerance = 5e-7 if x.dtype == np.float32 else 1e-13
    matrix = covariances(x)
    assert matrix.dtype == x.dtype
    assert np.all(np.abs(matrix - expected) <= tolerance * np.outer(deviations, deviations))
    np.testing.assert_array_equal(matrix, matrix.T)
    return matrix


@each_dtype
@pytest.mark.parametrize(
    "shape",
    [
        *((channels, 43) for channels in (1, 15, 16, 64, 65, 131)),
        *((17, n) for n in (39, 40, 256, 257, 512, 513, 2047, 2048, 4099)),
        (2, 70_001),
    ],
)
def test_any_layout_and_any_threads_give_the_same_bits(threads, shape, dtype):
    x = noise(*shape, dtype=dtype)
    threads(1)
    matrix = assert_as_numpy(x)
    threads(3)
    for same in [x, *other_layouts(x)]:
        np.testing.assert_array_equal(covariances(same), matrix)
    np.testing.assert_array_equal(covariances(np.broadcast_to(x, (2, *shape)))[1], matrix)


@each_dtype
@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize("n", [2, 32, 33, 5000])
def test_variances_of_one_channel_and_of_two(n, channels, dtype):
    x = noise(40, channels, n, dtype=dtype) + 1000
    x[7] = 4200.1
    expected = (x.astype(float) - x[..., :1]).var(axis=-1)
    found = covariances(x).diagonal(axis1=1, axis2=2)
    np.testing.assert_allclose(found, expected, rtol=2e-7 if dtype == np.float32 else 1e-11)
    x[33, 0, 1] = np.inf
    with pytest.raises(ValueError, match=r"x\[33, 0, :\] holds NaN"):
        covariances(x)


@pytest.mark.parametrize("channels", [256, 257])
def test_threads_share_few_channels_by_time_and_many_by_columns(threads, channels):
    x = noise(channels, 2048, dtype=np.float32)
    threads(1)
    matrix = assert_as_numpy(x)
    threads(2)
    np.testing.assert_array_equal(covariances(x), matrix)


@each_dtype
@settings(max_examples=12)
@given(
    channels=st.integers(3, 40),
    n=st.integers(2, 5000),
    offset=st.sampled_from([0, 1e2, 1e5]),
    drift=st.sampled_from([0, 1e3]),
    spike=st.sampled_from([0, 1e6]),
)
def test_offsets_drift_spikes_and_flat_channels(dtype, channels, n, offset, drift, spike):
    x = noise(channels, n, seed=n) + offset + np.linspace(0, drift, n)
    x[0, 0] += spike
    x[1] = 4200.1
    assert not assert_as_numpy(x.astype(dtype))[1].any()


@pytest.mark.parametrize("scale", [1e-18, 1e-13, 1e-6, 1e18])
def test_float32_in_any_units(scale):
    x = noise(20, 700)
    x[3] *= scale
    assert_as_numpy(x.astype(np.float32))


@pytest.mark.parametrize("channels", [15, 16, 40])
def test_float32_arithmetic_keeps_the_rank(channels):
    for seed, n in enumerate([100, 500, 512, 2100] * 2):
        x = noise(channels, n, seed=seed) + 30
        mixed = noise(channels, channels - 2, seed=seed) @ x[2:]
        bipolar = np.vstack([x[0] - x[1], x[:-1]])
        for signal, most in [(x - x.mean(axis=0), 1), (mixed, 2), (bipolar, 1)]:
            matrix = covariances(signal.astype(np.float32))
            exact = np.cov(signal).astype(np.float32)
            rank = len(generalized_eigh(matrix, matrix)[0])
            assert rank == len(generalized_eigh(exact, exact)[0]) <= channels - most


def test_a_spike_is_summed_in_float64():
    x = noise(20, 16, 500, dtype=np.float32)
    x[:, 3, 17] = -1000
    np.testing.assert_array_equal(covariances(x), covariances(x.astype(float)).astype(np.float32))


@each_dtype
@pytest.mark.parametrize("n", [5, 600, 9000])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_bad_sample_is_named(bad, n, dtype):
    for t in (0, n // 2, n - 1):
        x = noise(2, 20, n, dtype=dtype)
        x[1, 18, t] = x[1, 19, 0] = bad
        with pytest.raises(ValueError, match=r"x\[1, 18, :\] holds NaN"):
            covariances(x)


def test_shrinkage_of_one_long_epoch():
    from sklearn.covariance import ledoit_wolf

    x = noise(20, 20) @ noise(20, 5000, seed=1) + 7
    assert_close(covariances(x, shrinkage="ledoit_wolf"), ledoit_wolf(x.T)[0])
