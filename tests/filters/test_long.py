"""The methods that take over for long rows and long filters, on both sides of where they do."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from support import assert_close, block_sizes, cut, noise

from ranvier import filters

pytestmark = pytest.mark.usefixtures("level")

DESIGNS = {
    "band_pass": signal.butter(5, (0.5, 30), "bandpass", fs=128, output="sos"),
    "notch": signal.tf2sos(*signal.iirnotch(50, 30, 1000)),
    "first_order": signal.butter(1, 0.01, output="sos"),
    "real_poles": np.array([[1, -0.3, 0.2, 1, -0.1, -0.72], [2, 1, 0, 1, -1.8, 0.81]]),
    "no_poles": np.array([[1.0, 2, 1, 1, 0, 0]]),
}


@pytest.mark.parametrize("sos", DESIGNS.values(), ids=DESIGNS)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_sections_over_long_rows(sos, dtype):
    for shape in [(1, 4095), (1, 4096), (2, 5376), (3, 5377), (7, 4999), (8, 4999), (33, 4200)]:
        x, zi = noise(*shape, dtype=dtype), noise(len(sos), shape[0], 2)
        y, zf = filters.sosfilt(sos, x, zi=zi)
        expected, expected_zf = signal.sosfilt(sos, x, zi=zi)
        assert_close(y, expected)
        assert_close(zf, expected_zf)
        assert_close(filters.sosfiltfilt(sos, x), signal.sosfiltfilt(sos, x.astype(float)))


@given(st.integers(4096, 6000), st.integers(1, 19), st.sampled_from([1, -2]), st.sampled_from("fd"))
def test_strides_change_no_bit_of_long_rows(length, rows, step, dtype):
    sos, x = DESIGNS["real_poles"], noise(length, rows, dtype=dtype)[:, ::step]
    for function in (filters.sosfilt, filters.sosfiltfilt):
        y = function(sos, x, 0)
        np.testing.assert_array_equal(y.T, function(sos, x.T.copy()))
    assert_close(y, signal.sosfiltfilt(sos, x.astype(float), 0))


@pytest.mark.skipif(np.finfo(np.longdouble).nmant < 60, reason="long double is only a double")
def test_a_slow_high_pass_on_an_offset_is_as_exact_as_scipys():
    sos, x = signal.butter(4, 0.1, "highpass", fs=2000, output="sos"), noise(100_000) + 1e5
    exact = signal.sosfilt(sos.astype(np.longdouble), x)
    ours, scipys = (np.abs(f(sos, x) - exact).max() for f in (filters.sosfilt, signal.sosfilt))
    assert ours <= scipys


@pytest.mark.parametrize("at", [0, 55, 56, 3000, 4999])
def test_nan_spreads_only_forward_through_sections(at):
    x = noise(2, 5000)
    x[0, at] = np.nan
    expected = signal.sosfilt(DESIGNS["notch"], x)
    np.testing.assert_allclose(filters.sosfilt(DESIGNS["notch"], x), expected, atol=1e-11)


@pytest.mark.parametrize("n_taps", [16, 31, 32, 48, 64, 65, 128, 129, 201, 825, 3301, 8251])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_long_taps(n_taps, dtype):
    taps = noise(n_taps, seed=1)
    for length in (1, 100, 1000, 20_011):
        x = noise(2, length, dtype=dtype) + 3
        full = signal.fftconvolve(x.astype(float), taps[None], axes=1)
        delay = (n_taps - 1) // 2
        assert_close(filters.firfilt(taps, x), full[:, :length])
        assert_close(filters.firfilt(taps, x, centered=True), full[:, delay : delay + length])


@given(st.integers(1, 1500), st.integers(1, 6000), st.integers(2, 9))
def test_any_taps_length_and_decimation(order, length, q):
    x = noise(length, 2)
    taps = signal.firwin(order + 1, 1 / q, window="hamming")
    y = filters.decimate(x, q, order, "fir", 0, zero_phase=False)
    assert_close(y, signal.upfirdn(taps, x, 1, q, axis=0)[: len(y)])
    assert len(y) == -(-length // q)
    np.testing.assert_array_equal(y.T, filters.decimate(x.T.copy(), q, order, "fir", 1, False))


@pytest.mark.parametrize("wild", [np.nan, np.inf, 3e38, 1e12, -1e300])
def test_a_wild_sample_reaches_only_as_far_as_the_taps(wild):
    taps, x = noise(500, seed=1), noise(20_000)
    expected = np.convolve(x, taps)[:20_000]
    x[9000] = wild
    y = filters.firfilt(taps, x)
    reached = np.arange(9000, 9500)
    assert_close(np.delete(y, reached), np.delete(expected, reached))
    assert not (np.abs(y[reached]) < 1e5).any()


def test_threads_change_no_bit(threads):
    x, results = noise(3, 50_000), []
    for n in (1, 2):
        threads(n)
        results.append([filters.firfilt(noise(900), x), filters.sosfiltfilt(DESIGNS["notch"], x)])
    np.testing.assert_array_equal(*results)


@pytest.mark.parametrize("n_taps", [128, 129, 256, 257, 320, 321, 1280, 1281, 3301, 10_241])
@pytest.mark.parametrize("step", [1, 3])
def test_long_live_taps(n_taps, step):
    taps, x = noise(n_taps, seed=1), noise(2, 3 * n_taps) + 50
    settled = np.pad(x, [(0, 0), (n_taps - 1, 0)], "edge")
    expected = signal.fftconvolve(settled, taps[None], "valid", axes=1)[:, ::step]
    assert_close(filters.StreamFir(taps, 2, decimate=step).process(x), expected)


@given(block_sizes, st.integers(100, 1600), st.integers(1, 4))
def test_blocks_change_no_bit_with_long_taps(sizes, n_taps, step):
    x, stream = noise(2, 1600), filters.StreamFir(noise(n_taps), 2, decimate=step)
    whole = stream.copy().process(x)
    np.testing.assert_array_equal(np.hstack([stream.process(b) for b in cut(x, sizes)]), whole)


def test_a_channel_that_starts_late_settles_then():
    taps, x = noise(1400), noise(2, 3000) + 9
    x[1, :333] = np.nan
    y = filters.StreamFir(taps, 2, on_bad="hold").process(x)
    assert_close(y[1, 333:], filters.StreamFir(taps, 1).process(x[1, 333:]))
