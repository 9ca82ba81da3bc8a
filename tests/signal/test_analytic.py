import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_close, noise
from support.like_scipy import assert_like_scipy

from ranvier import _core, signal

DTYPES = pytest.mark.parametrize("dtype", [np.float32, np.float64])
# Either side of where a row takes all lanes, as it is and padded; odd, prime and two primes.
LONG = [249, 251, 510, 512, 1031, 2047, 2049, 3**7, 4096, 4098, 4099, 5000, 101 * 103, 2 * 5003]


@DTYPES
def test_every_length(dtype):
    for n in [*range(1, 131), 202, 641, *LONG]:
        for rows in (1, 9) if n > 130 else (2,):
            assert_like_scipy("hilbert", noise(rows, n, seed=n, dtype=dtype))


@given(
    n=st.integers(1, 6000),
    change=st.sampled_from([None, 0.5, 1.3]),
    axis=st.sampled_from([0, 1, -1, -2]),
    dtype=st.sampled_from(["f4", "f8", ">f8", "f2", "i2", "u8", "?"]),
    step=st.sampled_from([1, 1, 3, -1]),
)
def test_every_option(n, change, axis, dtype, step):
    x = np.moveaxis(np.abs(9 * noise(3, 3, n, seed=n)), -1, axis).astype(dtype, order="C")
    assert_like_scipy("hilbert", x[..., ::step], change and int(n * change) + 1, axis)


@DTYPES
@pytest.mark.parametrize("n", [300, 301, 5000, 5001])
def test_offsets_flat_rows_and_nan(level, dtype, n):
    x = np.round(20 * noise(19, n, dtype=dtype))
    plain = signal.hilbert(x)
    x += 1e6
    x[2], x[3, 7] = 4200.1, np.nan
    z = signal.hilbert(x)
    np.testing.assert_array_equal(z[4:], x[4:] + 1j * plain[4:].imag)
    np.testing.assert_array_equal(z[2], x[2])
    assert np.isnan(z[3].real).all()
    assert np.isnan(z[3].imag).all()
    np.testing.assert_array_equal(signal.hilbert(x[7:]), z[7:])
    np.testing.assert_array_equal(signal.hilbert(x.T.copy(), axis=0), z.T)


@pytest.mark.parametrize("shape", [(70, 500), (9, 9001), (1, 80_000), (1, 70_001)])
def test_the_number_of_threads_changes_no_bit(threads, shape):
    x = noise(*shape)
    threads(1)
    expected = signal.hilbert(x)
    threads(3)
    np.testing.assert_array_equal(signal.hilbert(x), expected)
    assert_like_scipy("hilbert", x)


@given(
    n=st.sampled_from([2, 9, 64, 101, 480, 481, *LONG]),
    edges=st.lists(st.floats(0, 1), min_size=2, max_size=2).map(sorted),
    for_phase=st.booleans(),
    rows=st.sampled_from([1, 16]),
    dtype=st.sampled_from([np.float32, np.float64]),
)
def test_a_band_keeps_its_bins_alone(level, n, edges, for_phase, rows, dtype):
    first, last = (round(edge * (n // 2)) for edge in edges)
    x = noise(3, n, seed=n, dtype=dtype) + np.linspace(2, 3, n, dtype=dtype)
    x[1] = 7
    kept = x.astype(float)
    if for_phase:
        kept[1] = 0
        kept -= np.linspace(kept[:, 0], kept[:, -1], n).T if first else 0
    k = np.arange(n)
    gains = ((k >= first) & (k <= last)) * np.where((k == 0) | (2 * k == n), 1, 2)
    expected = np.fft.ifft(np.fft.fft(kept) * gains).view(float)
    actual = _core.AnalyticPlan(dtype == np.float32, n, first, last, for_phase, rows).compute(x)
    assert_close(actual + x.repeat(2, -1), expected + x.repeat(2, -1))


@pytest.mark.parametrize(
    "arguments",
    [
        (noise(8) + 1j,),
        (noise(8).astype(np.longdouble),),
        (np.ma.masked_array(noise(8)),),
        (np.array([1, np.inf, 2, 3]),),
        (noise(8), 0),
        (noise(8), 4.0),
        (noise(8), None, 1),
        (np.empty((0, 5)),),
        ([],),
        ([[1, 2], [3]],),
        (3.0,),
    ],
)
def test_the_unusual_goes_to_scipy(arguments):
    assert_like_scipy("hilbert", *arguments, on_kernels=False)
