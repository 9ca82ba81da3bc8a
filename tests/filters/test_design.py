import numpy as np
import pytest
from scipy import signal
from support import assert_close

from ranvier import filters


@pytest.mark.parametrize("order", [1, 2, 3, 5, 8])
@pytest.mark.parametrize(
    ("edges", "kind"), [(30, "low"), (10, "highpass"), ((1, 2), "bandpass"), ((45, 55), "bandstop")]
)
def test_butter_is_scipys_as_sections(order, edges, kind):
    expected = signal.butter(order, edges, kind, fs=200, output="sos")
    np.testing.assert_array_equal(filters.butter(order, edges, kind, fs=200), expected)


def test_butter_without_fs_counts_in_nyquists():
    assert_close(filters.butter(4, 0.25), filters.butter(4, 25, fs=200))


@pytest.mark.parametrize(
    ("design", "message"),
    [
        (lambda: filters.butter(4, (20, 450), "bandpass", fs=200), "450 Hz.*Nyquist.*100 Hz"),
        (lambda: filters.butter(4, (0, 40), "bandpass", fs=200), "edge at 0 Hz"),
        (lambda: filters.butter(4, np.nan, fs=200), "edge at nan Hz"),
        (lambda: filters.butter(4, 30), "pass fs"),
        (lambda: filters.butter(4, (30, 8), "bandpass", fs=200), r"\(low, high\)"),
        (lambda: filters.butter(4, (8, 30), fs=200), "takes 1 edge"),
        (lambda: filters.butter(4, 30, "notch", fs=200), "choose from.*'bandstop'"),
        (lambda: filters.butter(0, 30, fs=200), "order"),
        (lambda: filters.butter(4, 30, fs=200, output="ba"), "output='sos'"),
        (lambda: filters.butter(4, 30, analog=True), "analog=False"),
        (lambda: filters.notch(60, fs=200, n_harmonics=2), "120 Hz.*Nyquist"),
        (lambda: filters.iirnotch(60, 0.5, fs=200), "wider"),
        (lambda: filters.firls(17, (0, 35, 45, 90), (1, 1, 0, 0), fs=160), "90 Hz.*Nyquist"),
    ],
)
def test_impossible_designs_name_the_cause(design, message):
    with pytest.raises(ValueError, match=message):
        design()


def test_notch_removes_each_harmonic_with_one_width():
    sos = filters.notch(50, fs=1000, quality=25, n_harmonics=3)

    def gain(frequencies):
        return np.abs(signal.sosfreqz(sos, frequencies, fs=1000)[1])

    assert gain([50, 100, 150]).max() < 1e-9
    np.testing.assert_allclose(gain([49, 51, 99, 101, 149, 151]), 0.5**0.5, atol=0.01)
    assert gain([10, 75, 200]).min() > 0.99


def test_other_designs_are_scipys():
    assert_close(filters.iirnotch(50, 30, 200), signal.tf2sos(*signal.iirnotch(50, 30, 200)))
    arguments = 17, (0, 35, 45, 80), (1, 1, 0, 0)
    options = {"weight": (1, 3), "fs": 160}
    assert_close(filters.firls(*arguments, **options), signal.firls(*arguments, **options))
    for sos in (filters.butter(5, 0.2), filters.butter(3, (0.1, 0.4), "bandpass")):
        assert_close(filters.sosfilt_zi(sos), signal.sosfilt_zi(sos))


def test_a_whole_order_may_be_a_float():
    np.testing.assert_array_equal(filters.butter(4.0, 0.2), filters.butter(4, 0.2))
    with pytest.raises(TypeError, match="must be an integer"):
        filters.butter(4.5, 0.2)
