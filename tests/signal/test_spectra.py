import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st
from support import assert_close, noise
from support.like_scipy import assert_like_scipy

from ranvier import signal

NAMES = ["periodogram", "welch", "csd", "coherence", "spectrogram"]
PAIRED = ["csd", "coherence"]
EACH = pytest.mark.parametrize("name", NAMES)
DTYPES = pytest.mark.parametrize("dtype", [np.float32, np.float64])
WINDOWS = ["hann", "hamming", "boxcar", ("kaiser", 6.0), ("tukey", 0.25), "array"]
# Either side of where a segment takes all lanes. Then matrices with odd and even sides, with a
# side that needs a chirp of its own, and lengths that make no matrix.
LONG = [1021, 1031, 2047, 2049, 3**7, 4096, 4098, 5000, 65 * 66, 101 * 103, 4099, 2 * 5003]


def signals(name, x):
    """The second is like the first in layout, and in part in its values."""
    if name not in PAIRED:
        return (x,)
    y = np.empty_like(x)
    y[...] = x + np.abs(noise(*x.shape, seed=99))
    return x, y


def sized(name, nperseg):
    return {} if name == "periodogram" else {"nperseg": nperseg}


@DTYPES
@EACH
def test_long_segments(name, dtype):
    for n in LONG:
        x = noise(n if name == "periodogram" else 3 * n, seed=n, dtype=dtype)
        options = sized(name, n) | ({"mode": "complex"} if name == "spectrogram" else {})
        assert_like_scipy(name, *signals(name, x), tolerance=5, **options)


@EACH
@given(data=st.data())
def test_every_option(name, data):
    def one_of(*values):
        return data.draw(st.sampled_from(values))

    size = data.draw(st.integers(4, 130) | st.integers(4090, 4200))
    length = size if name == "periodogram" else size * one_of(3, 11) + one_of(0, 5)
    axis, window = one_of(0, 1, -1, -2), one_of(*WINDOWS)
    x = 9 * noise(2, one_of(1, 5 if size < 200 else 2), length) + np.linspace(0, 3, length)
    x = np.moveaxis(x, -1, axis).astype(one_of("f8", "f4", ">f8", "i2", "i8"), order="C")
    options = {
        "fs": one_of(250, 0.5),
        "window": 1 + noise(size) ** 2 if window == "array" else window,
        "nfft": one_of(None, size + 1, size + 102),
        "detrend": one_of("constant", "linear", False),
        "axis": axis,
    }
    if name != "periodogram":
        options |= {"nperseg": size, "noverlap": one_of(None, 0, 0.7 * size)}
    if name != "coherence":
        options |= {
            "return_onesided": one_of(True, False),
            "scaling": one_of("density", "spectrum"),
        }
    elif window == "boxcar":
        options["detrend"] = False  # or the first bin is a ratio of rounding errors
    if name in ("welch", "csd"):
        options["average"] = one_of("mean", "median")
    if name == "spectrogram":
        options["mode"] = one_of("psd", "complex", "magnitude")
    assert_like_scipy(
        name, *signals(name, x), tolerance=30 if name == "coherence" else 3, **options
    )


@pytest.mark.parametrize("mode", ["angle", "phase"])
@pytest.mark.parametrize("nperseg", [64, 65, 4400, 2053])
def test_angles(mode, nperseg):
    x = noise(3 * nperseg, 2)
    assert_like_scipy("spectrogram", x, nperseg=nperseg, mode=mode, axis=0, tolerance=1e3)


@EACH
def test_defaults_and_signals_shorter_than_a_segment(name):
    for n in (1000, 100):
        assert_like_scipy(name, *signals(name, noise(n)), tolerance=10)
    for n in (1, 2, 3):
        assert_like_scipy(name, *signals(name, noise(n)), detrend=False)
    if name != "periodogram":
        with pytest.warns(UserWarning, match="nperseg") as caught:
            getattr(signal, name)(*signals(name, noise(100)))
        assert caught[0].filename == __file__


def test_lists_cut_signals_and_a_signal_with_itself():
    x = noise(3, 300)
    assert_like_scipy("periodogram", x.tolist())
    assert_like_scipy("welch", x, 50.0, nperseg=2 * 50.0)
    assert_like_scipy("periodogram", x.T, nfft=77, axis=0, window=None)
    assert_like_scipy("csd", x, x)
    assert_like_scipy("csd", x, x.copy())


@pytest.mark.parametrize("name", PAIRED)
def test_two_signals_are_broadcast(name):
    x = noise(9, 2500)
    for y in (noise(2500, seed=1), noise(7, 1, 2500, seed=1)):
        assert_like_scipy(name, x, y, nperseg=64)
        assert_like_scipy(name, y, x, nperseg=65, detrend="linear")
    assert_like_scipy(name, x, x[::-1].astype(np.float32), tolerance=1e8)


@DTYPES
@EACH
@pytest.mark.parametrize(("nperseg", "length"), [(24, 500), (4200, 8500), (2053, 2053)])
def test_a_row_gives_the_same_bits_in_any_company_and_layout(level, name, dtype, nperseg, length):
    def run(*arrays, axis=-1):
        return getattr(signal, name)(*arrays, axis=axis, **sized(name, nperseg))[-1]

    arrays = signals(name, noise(19, length, dtype=dtype))
    arrays[-1][3] = np.nan
    together = run(*arrays)
    assert np.isnan(together).reshape(19, -1).any(axis=1).tolist() == [i == 3 for i in range(19)]
    np.testing.assert_array_equal(run(*(x[5] for x in arrays)), together[5])
    np.testing.assert_array_equal(
        run(*(x.T.copy() for x in arrays), axis=0), together.swapaxes(0, 1)
    )


@pytest.mark.parametrize(
    ("name", "shape", "options"),
    [
        ("welch", (100_000,), {"nperseg": 64}),
        ("welch", (3, 40_000), {"nperseg": 64, "average": "median"}),
        ("welch", (90_000, 3), {"nperseg": 4500, "axis": 0}),
        ("csd", (37, 3000), {"nperseg": 100}),
        ("coherence", (200_000,), {"nperseg": 70_000}),
        ("spectrogram", (2, 50_000), {}),
        ("periodogram", (70_001,), {}),
    ],
)
def test_the_number_of_threads_changes_no_bit(threads, name, shape, options):
    arrays = signals(name, noise(*shape))
    threads(1)
    expected = getattr(signal, name)(*arrays, **options)[-1]
    threads(3)
    np.testing.assert_array_equal(getattr(signal, name)(*arrays, **options)[-1], expected)
    assert_like_scipy(name, *arrays, tolerance=10, **options)


@pytest.mark.parametrize("detrend", ["constant", "linear"])
@pytest.mark.parametrize("n", [500, 5000, 5003])
def test_an_offset_costs_float32_no_accuracy_and_a_flat_row_has_no_power(level, n, detrend):
    x = np.round(20 * noise(3, n, dtype=np.float32))
    x[1] = 0
    power = signal.periodogram(x + 1e6, detrend=detrend)[1]
    assert_close(power, scipy.signal.periodogram(x.astype(float), detrend=detrend)[1], 3e-6)
    assert not power[1].any()


def spoiled(value):
    x = noise(2, 300)
    x[1, 5] = value
    return x


@EACH
@pytest.mark.parametrize(
    ("x", "options"),
    [
        (noise(2, 300) + 1j, {}),
        (noise(2, 300).astype(np.longdouble), {}),
        (np.ma.masked_array(noise(2, 300)), {}),
        (spoiled(np.inf), {}),
        (spoiled(np.nan), {"detrend": "linear"}),
        (noise(2, 300), {"detrend": scipy.signal.detrend}),
        (noise(2, 300), {"detrend": "quadratic"}),
        (noise(2, 300), {"window": "no such window"}),
        (noise(2, 300), {"window": np.ones(400)}),
        (noise(2, 300), {"window": np.ones((2, 2))}),
        (noise(2, 300), {"window": np.zeros(300)}),
        (noise(2, 300), {"nfft": -1}),
        (noise(2, 300), {"fs": 0}),
        (noise(2, 300), {"axis": 2}),
    ],
)
def test_the_unusual_goes_to_scipy(name, x, options):
    assert_like_scipy(name, *signals(name, x), on_kernels=False, **options)


@pytest.mark.parametrize(
    ("name", "arguments", "options"),
    [
        ("welch", [noise(300)], {"nperseg": 0}),
        ("welch", [noise(300)], {"nperseg": 64, "noverlap": 64}),
        ("welch", [noise(100)], {"noverlap": 128}),
        ("welch", [noise(300)], {"nperseg": 64, "nfft": 63}),
        ("welch", [noise(600)], {"average": "max"}),
        ("welch", [noise(300)], {"scaling": "power"}),
        ("welch", [np.empty((3, 0))], {}),
        ("csd", [noise(300), noise(400)], {}),
        ("csd", [noise(2, 300), noise(3, 300)], {}),
        ("spectrogram", [noise(300)], {"mode": "power"}),
        ("spectrogram", [noise(300).tolist()], {}),
    ],
)
def test_so_do_the_mistakes_of_each_function(name, arguments, options):
    assert_like_scipy(name, *arguments, on_kernels=False, **options)
