"""Against SciPy itself, on the same arguments."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal as scipys
from support import AWKWARD_COUNTS, noise
from support.scipy_twin import assert_native, assert_same_error, assert_same_result

from ranvier import signal

pytestmark = pytest.mark.usefixtures("level")

FILTERS = {
    "first_order": scipys.butter(1, 0.1),
    "notch": scipys.iirnotch(50, 30, 250),
    "band_pass": scipys.butter(2, (0.1, 0.4), "bandpass"),
    "unscaled": ([3.0], [2.0, -0.5, 0.2, 0.1]),
    "long_numerator": (noise(9), [1.0, -0.5]),
    "fir": (scipys.firwin(12, 0.3), [2.0]),
    "long_fir": (scipys.firwin(91, 0.3), [1.0]),
}
SOS = scipys.butter(3, (0.1, 0.4), "bandpass", output="sos")

filters = st.sampled_from(list(FILTERS.values()))
sample_types = st.sampled_from([np.float32, np.float64, np.int32, ">f8"])
coefficient_types = st.sampled_from([np.float32, np.float64])
axes = st.integers(-3, 2)
padtypes = st.sampled_from(["odd", "even", "constant", None])


def samples(axis, dtype):
    return np.moveaxis((100 * noise(3, 2, 600)).astype(dtype)[..., ::2], -1, axis)


def state_shape(x, axis, order):
    shape = list(x.shape)
    shape[axis] = order
    return shape


@given(filters, coefficient_types, sample_types, axes)
def test_lfilter(design, coefficient_type, sample_type, axis):
    b, a = (np.array(polynomial, coefficient_type) for polynomial in design)
    x = samples(axis, sample_type)
    zi = noise(*state_shape(x, axis, max(len(a), len(b)) - 1), dtype=coefficient_type)
    assert_native("lfilter", b, a, x, axis)
    assert_native("lfilter", b, a, x, axis, zi)
    assert_native("lfilter", b, a, x.take([0, 1, 2], axis), axis, zi.take([0], (axis + 1) % 3))


@given(filters, coefficient_types, sample_types, axes, padtypes, st.sampled_from([None, 0, 1, 299]))
def test_filtfilt(design, coefficient_type, sample_type, axis, padtype, padlen):
    b, a = (np.array(polynomial, coefficient_type) for polynomial in design)
    starts_in_the_signal = len(a) == 1 and (padtype is None or padlen in (0, 1))
    check = assert_same_result if starts_in_the_signal else assert_native
    check("filtfilt", b, a, samples(axis, sample_type), axis, padtype, padlen)


@given(coefficient_types, sample_types, axes, padtypes, st.sampled_from([None, 0, 299]))
def test_sections(coefficient_type, sample_type, axis, padtype, padlen):
    sos, x = SOS.astype(coefficient_type), samples(axis, sample_type)
    zi = noise(3, *state_shape(x, axis, 2), dtype=coefficient_type)
    assert_native("sosfilt", sos, x, axis)
    assert_native("sosfilt", sos, x, axis, zi)
    assert_native("sosfiltfilt", sos, x, axis, padtype, padlen)


@pytest.mark.parametrize("rows", AWKWARD_COUNTS)
def test_a_high_order_gives_the_digits_of_the_plain_recurrence(rows):
    b, a = scipys.butter(4, (1, 30), "bandpass", fs=500)  # which magnifies rounding 1e10 times
    x, delays = noise(rows, 150), np.zeros((9, rows))
    expected = np.empty_like(x)
    for t in range(150):
        expected[:, t] = delays[0] + b[0] * x[:, t]
        delays[:8] = delays[1:] + b[1:, None] * x[:, t] - a[1:, None] * expected[:, t]
    np.testing.assert_array_equal(signal.lfilter(b, a, x), expected)


def test_the_commonest_idiom():
    b, a = signal.butter(2, (8, 30), "bandpass", fs=160)
    assert_native("filtfilt", b, a, noise(4, 9000))
    assert_native("lfilter", list(b), tuple(a), list(range(50)))


@pytest.mark.parametrize("name", FILTERS)
def test_nan_spreads_as_far(name):
    x = noise(2, 5000)
    x[0, 2500] = np.nan
    assert_native("lfilter", *FILTERS[name], x)
    assert_native("filtfilt", *FILTERS[name], x)


def test_the_extension_of_integers_does_not_wrap_around():
    x = np.array([0, *[200] * 49], np.uint8)
    for design in (FILTERS["band_pass"], FILTERS["fir"]):
        np.testing.assert_array_equal(
            signal.filtfilt(*design, x), signal.filtfilt(*design, 1.0 * x)
        )


@pytest.mark.parametrize(
    "call",
    [
        ("lfilter", [1.0], [1.0, -1.0], noise(40)),
        ("lfilter", [1.0], [1.0, -2.5, 1.0, 0.3], noise(40)),
        ("lfilter", [1j], [1.0, -0.5], noise(40)),
        ("lfilter", [2.0], [1.0], noise(40), -1, np.empty(0)),
        ("lfilter", *FILTERS["notch"], noise(40).astype(np.longdouble)),
        ("lfilter", *FILTERS["notch"], np.empty((0, 4))),
        ("filtfilt", *FILTERS["notch"], noise(40), -1, "odd", None, "gust"),
        ("sosfilt", [[1.0, 0, 0, 1, -1, 0]], noise(40)),
        ("sosfiltfilt", SOS, noise(40) * 1j),
    ],
)
def test_rare_calls(call):
    assert_same_result(*call)


@pytest.mark.parametrize(
    "call",
    [
        ("lfilter", [1.0], [0.0, 1.0], noise(9)),
        ("lfilter", noise(2, 2), [1.0], noise(9)),
        ("lfilter", *FILTERS["notch"], noise(9), 1),
        ("lfilter", *FILTERS["notch"], noise(9), -1, noise(3)),
        ("lfilter", *FILTERS["fir"], noise(2, 9), -1, noise(11)),
        ("lfilter", *FILTERS["notch"], 1.0),
        ("filtfilt", *FILTERS["notch"], noise(9)),
        ("filtfilt", *FILTERS["fir"], noise(36)),
        ("filtfilt", *FILTERS["notch"], noise(99), -1, "odd_single"),
        ("filtfilt", [1.0], [1.0, -1.0], noise(99)),
        ("sosfilt", 2 * SOS, noise(9)),
        ("sosfilt", SOS, noise(9), -1, noise(2, 2)),
        ("sosfiltfilt", SOS, noise(21)),
        ("sosfiltfilt", SOS[:, :5], noise(99)),
    ],
)
def test_errors_are_scipys(call):
    assert_same_error(*call)
