"""Against SciPy itself, on the same arguments."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import signal as scipys
from support import noise
from support.scipy_twin import assert_native, assert_same_error, assert_same_result

pytestmark = pytest.mark.usefixtures("level")

sample_types = st.sampled_from([np.float32, np.float64, np.int32])
factors = st.integers(1, 12) | st.sampled_from([160, 441])
windows = st.sampled_from([("kaiser", 5.0), "hann", [1.0], noise(6), noise(77, dtype=np.float32)])


def samples(length, axis, dtype):
    return np.moveaxis((100 * noise(2, length)).astype(dtype), -1, axis)


@given(
    st.sampled_from([1, 2, 30, 1031]), factors, factors, st.integers(-2, 1), sample_types, windows
)
def test_resample_poly(length, up, down, axis, dtype, window):
    assume(up != down)
    assert_native("resample_poly", samples(length, axis, dtype), up, down, axis, window)


@pytest.mark.parametrize("padtype", ["mean", "median", "minimum", "maximum"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_levels_beyond_the_ends(padtype, dtype):
    assert_native("resample_poly", noise(200, 3, dtype=dtype) + 9, 4.0, 6, padtype=padtype)


def test_long_rows_and_how_far_nan_spreads():
    x = noise(2, 40_000)
    x[0, 20_000] = np.nan
    for up, down in [(1, 4), (3, 1), (4, 5)]:
        assert_native("resample_poly", x, up, down, -1)


@given(
    st.integers(2, 9),
    st.sampled_from([None, 3, 4]),
    st.sampled_from(["iir", "fir"]),
    st.integers(-2, 1),
    st.booleans(),
    sample_types,
)
def test_decimate(q, n, ftype, axis, zero_phase, dtype):
    assert_native("decimate", samples(301, axis, dtype), q, n, ftype, axis, zero_phase)


@pytest.mark.parametrize(
    "call",
    [
        ("resample_poly", noise(40), 3, 3),
        ("resample_poly", noise(40), 2, 3, 0, ("kaiser", 5.0), "line"),
        ("resample_poly", noise(40), 2, 3, 0, ("kaiser", 5.0), "constant", 7),
        ("resample_poly", noise(40), 2, 3, 0, ("kaiser", np.array(5.0))),
        ("resample_poly", noise(40) * 1j, 2, 3),
        ("decimate", noise(99), 2, None, scipys.dlti(*scipys.butter(2, 0.4))),
        ("decimate", noise(99).astype(np.float16), 2),
    ],
)
def test_rare_calls(call):
    assert_same_result(*call)


@pytest.mark.parametrize(
    "call",
    [
        ("resample_poly", noise(40), 0, 3),
        ("resample_poly", noise(40), 1.5, 3),
        ("resample_poly", noise(40), 2, 3, 1),
        ("resample_poly", noise(40), 2, 3, 0, noise(2, 2)),
        ("resample_poly", noise(40), 2, 3, 0, "hann", "mean", 0),
        ("decimate", noise(99), 2.0),
        ("decimate", noise(9), 2),
        ("decimate", noise(99), 1, None, "fir"),
        ("decimate", noise(99), 2, None, "neither"),
    ],
)
def test_errors_are_scipys(call):
    assert_same_error(*call)
