import numpy as np
import pytest
from scipy import stats
from support import AWKWARD_COUNTS, assert_close, noise
from support.layouts import other_layouts

from ranvier import filters

pytestmark = pytest.mark.usefixtures("level")


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("n", [2, 3, 7, 16, 127, 129, 1000])
def test_against_numpy(n, dtype):
    for channels in AWKWARD_COUNTS:
        given = noise(2, channels, n, dtype=dtype) + 5
        x = given.astype(float)
        assert_close(filters.common_average(given), x - x.mean(axis=1, keepdims=True))
        assert_close(filters.standardize(given), stats.zscore(x, axis=-1))
        assert_close(filters.standardize(given.T, 0, ddof=1), stats.zscore(x.T, 0, ddof=1))
        shifted = x - x.min(axis=-1, keepdims=True)
        assert_close(filters.minmax(given), shifted / shifted.max(axis=-1, keepdims=True))


@pytest.mark.parametrize("scale", [filters.standardize, filters.minmax])
def test_flat_rows_give_zeros_and_bad_rows_give_nan(scale):
    x = np.vstack([np.full(77, 4200.1), noise(3, 77)])
    x[1, 5], x[2, 0] = np.nan, np.inf
    y = scale(x)
    assert not y[0].any()
    assert np.isnan(y[1:3]).all()
    np.testing.assert_array_equal(y[3], scale(x[3]))


def test_a_large_offset_or_tiny_units_change_nothing():
    x = np.round(100 * noise(3, 5000))
    assert_close(filters.standardize(x + 1e9), stats.zscore(x, axis=-1), 1e-8)
    assert_close(filters.standardize(x * 1e-15), stats.zscore(x, axis=-1))


def test_axis_must_be_an_integer():
    with pytest.raises(TypeError, match="axis must be an integer, got NoneType"):
        filters.standardize(noise(3, 10), axis=None)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    "shape",
    [(2, 15), (2, 700), (5, 16), (32, 600), (33, 257), (300, 20), (3, 40, 17), (3, 40, 600)],
)
def test_common_average_has_the_same_bits_in_any_layout(level, shape, dtype):
    x = noise(*shape, dtype=dtype) + 100
    found = filters.common_average(x)
    assert_close(found, x - x.mean(axis=-2, keepdims=True, dtype=float))
    for same in other_layouts(x):
        np.testing.assert_array_equal(filters.common_average(same), found)


def test_common_average_needs_channels():
    with pytest.raises(ValueError, match="channels, samples"):
        filters.common_average(noise(10))
