"""The conventions that every array function keeps."""

import numpy as np
import pytest
from support import noise

from ranvier import connectivity, features, filters, spatial, spectral

SOS = filters.butter(4, (0.1, 0.6), "bandpass")
TAPS = noise(9)


def n_channels(x):
    return len(x) if isinstance(x, list) else getattr(x, "shape", (1, 1))[-2]


FUNCTIONS = {
    "sosfilt": lambda x: filters.sosfilt(SOS, x),
    "sosfiltfilt": lambda x: filters.sosfiltfilt(SOS, x),
    "firfilt": lambda x: filters.firfilt(TAPS, x),
    "decimate": lambda x: filters.decimate(x, 3),
    "common_average": filters.common_average,
    "standardize": filters.standardize,
    "minmax": filters.minmax,
    "emg": lambda x: features.emg(x, ["myo20", "ls4", "ar"], fs=200),
    "log_covariance": features.log_covariance,
    "statistics": features.statistics,
    "reduce": lambda x: features.reduce(x, "kurtosis", axis=-1),
    "burg": lambda x: spectral.burg(x, 6)[0],
    "yule_walker": lambda x: spectral.yule_walker(x, 6)[0],
    "ar_spectrum": lambda x: spectral.ar_spectrum(*spectral.burg(x, 6))[1],
    "welch": lambda x: spectral.welch(x, nperseg=24)[1],
    "band_power": lambda x: spectral.band_power(x, 80, relative=True),
    "covariances": lambda x: spatial.covariances(x, shrinkage="ledoit_wolf"),
    "log_variance": lambda x: spatial.log_variance(noise(3, n_channels(x)), x),
    "correntropy": lambda x: connectivity.pairwise(x, "correntropy"),
    "plv": lambda x: connectivity.pairwise(x, "plv"),
    "vasicek_entropy": connectivity.vasicek_entropy,
}
STREAMS = {
    "StreamFilter": lambda x: filters.StreamFilter(SOS, 9).process(x),
    "StreamFir": lambda x: filters.StreamFir(TAPS, 9).process(x),
}


def each(functions):
    return pytest.mark.parametrize("function", functions.values(), ids=functions)


def unaligned(x):
    return np.frombuffer(b"\0" + x.tobytes(), x.dtype, offset=1).reshape(x.shape)


@each(FUNCTIONS | STREAMS)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_any_layout_gives_the_result_of_a_contiguous_copy(level, function, dtype):
    x = noise(9, 150, dtype=dtype)
    x.flags.writeable = False
    expected = function(x)
    assert expected.dtype == dtype
    for variant in [
        np.asfortranarray(x),
        np.repeat(np.repeat(x, 2, 0), 3, 1)[::2, ::3],
        x[::-1, ::-1].copy()[::-1, ::-1],
        x.astype(x.dtype.newbyteorder()),
        unaligned(x),
        np.ma.masked_array(x),
    ]:
        result = function(variant)
        assert result.dtype == dtype
        np.testing.assert_array_equal(result, expected)
        np.testing.assert_array_equal(variant, x)


@each(FUNCTIONS | STREAMS)
def test_other_real_types_become_float64(function):
    x = np.random.default_rng(0).integers(0, 2, (9, 60))
    expected = function(x.astype(float))
    kinds = ["i1", ">i2", "u8", bool, np.float16, np.longdouble]
    for variant in [x.tolist(), *(x.astype(kind) for kind in kinds)]:
        np.testing.assert_array_equal(function(variant), expected, strict=True)


@each(FUNCTIONS | STREAMS)
def test_input_that_is_not_real_names_the_cause(function):
    x = noise(9, 60)
    for bad in (x + 1j, x.astype(object), x.astype(str), None):
        with pytest.raises(TypeError, match="must hold real numbers"):
            function(bad)
    with pytest.raises(ValueError, match="ragged"):
        function([[1.0, 2.0], [3.0]])
    with pytest.raises(ValueError, match="masked"):
        function(np.ma.masked_greater(x, 1))
    with pytest.raises(ValueError, match=r"scalar|\(\)"):
        function(1.0)


@each(FUNCTIONS)
def test_leading_axes_are_independent(function):
    x = noise(2, 2, 2, 2, 2, 2, 3, 4, 40)
    for view in (x[0, 0, 0, 0, 0, ::-1, ::2], x.transpose(5, 4, 3, 2, 1, 0, 6, 7, 8)):
        result = function(view)
        expected = [function(epoch) for epoch in view.reshape(-1, 4, 40)]
        np.testing.assert_array_equal(result, np.reshape(expected, result.shape))
        assert result.shape[: view.ndim - 2] == view.shape[:-2]
    assert len(function(np.empty((0, 4, 40)))) == 0


@each(FUNCTIONS)
def test_the_number_of_threads_changes_no_bit(level, threads, function):
    x = noise(37, 7, 3001)
    threads(1)
    expected = function(x)
    for n in (2, 5):
        threads(n)
        np.testing.assert_array_equal(function(x), expected)
