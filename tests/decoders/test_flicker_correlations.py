"""The native stage of SsvepDecoder, against SciPy's filters and a plain singular value."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, signal

from ranvier._base.compiled.stages import FlickerCorrelations

BANDS = [signal.butter(2, (low, 0.9), "bandpass", output="sos") for low in (0.05, 0.2)]


def arguments(n_channels, size, cycles, gains, ridge=1e-3, squared=False):
    return {
        "n_channels": n_channels,
        "size": size,
        "nuisance": linalg.orth(np.vander(np.linspace(-1, 1, size), 3)).T,
        "bands": BANDS,
        "pad": 9,
        "ridges": [ridge, 2 * ridge],
        "cycles": np.asarray(cycles),
        "gains": np.asarray(gains, float),
        "squared": squared,
    }


def references(cycles, gains, size):
    numbers = 1 + np.flatnonzero(gains)
    phases = 2 * np.pi * cycles * np.outer(np.arange(size) - (size - 1) / 2, numbers)
    waves = np.hstack([np.cos(phases), np.sin(phases)])
    return np.linalg.qr(waves - waves.mean(axis=0))[0] * np.tile(gains[numbers - 1], 2)


def expected(x, *, size, nuisance, bands, pad, ridges, cycles, gains, squared, **_):
    x = x[np.ptp(x, axis=1) > 0]
    x = x - np.linalg.lstsq(nuisance.T, x.T)[0].T @ nuisance
    found = []
    for sos, ridge in zip(bands, ridges, strict=True):
        band = signal.detrend(signal.sosfiltfilt(sos, x, padlen=pad), type="constant")
        # A ridge is so many more samples, in each of which one channel alone is not zero.
        extended = np.hstack([band, np.diag(np.sqrt(ridge) * np.linalg.norm(band, axis=1))])
        basis = np.linalg.qr(extended.T)[0][:size]
        for own_cycles, own_gains in zip(cycles, gains, strict=True):
            found.append(linalg.svdvals(basis.T @ references(own_cycles, own_gains, size))[0])
    return np.array(found) ** (2 if squared else 1)


def computed(x, **given_arguments):
    return FlickerCorrelations(**given_arguments).native.compute(x[np.newaxis])[0]


@settings(max_examples=25)
@given(
    n_channels=st.integers(1, 40),
    size=st.integers(40, 150),
    n_targets=st.integers(1, 19),
    n_harmonics=st.integers(1, 8),
    squared=st.booleans(),
    seed=st.integers(0, 99),
)
def test_any_shape_agrees_with_the_reference(
    level, n_channels, size, n_targets, n_harmonics, squared, seed
):
    rng = np.random.default_rng(seed)
    cycles = rng.uniform(0.03, 0.2, n_targets)
    is_below_nyquist = np.outer(cycles, np.arange(1, n_harmonics + 1)) < 0.47
    gains = rng.uniform(0.5, 1, is_below_nyquist.shape) * is_below_nyquist
    x = rng.standard_normal((size, n_channels)).T * rng.lognormal(0, 3, (n_channels, 1))
    x[0] += 3 * x[0].std() * np.sin(2 * np.pi * cycles[0] * np.arange(size))
    case = arguments(n_channels, size, cycles, gains, squared=squared)
    np.testing.assert_allclose(computed(x, **case), expected(x, **case), atol=1e-10)


@pytest.mark.parametrize("fault", ["flat", "duplicate", "average", "repeated root"])
def test_channels_that_add_nothing_and_equal_correlations(level, fault):
    x = np.random.default_rng(0).standard_normal((6, 200))
    if fault == "flat":
        x[[0, 3]] = 4200
    elif fault == "duplicate":
        x[1] = x[4]
    elif fault == "average":
        x -= x.mean(axis=0)
    else:
        phases = 2 * np.pi * 0.1 * np.outer([1, 2, 3], np.arange(200))
        x = np.vstack([np.cos(phases), np.sin(phases)])
    case = arguments(6, 200, [0.1, 0.13], np.ones((2, 3)), ridge=1e-6)
    np.testing.assert_allclose(computed(x, **case), expected(x, **case), atol=1e-8)


def test_no_signal_and_no_reference_give_zero(level):
    case = arguments(3, 64, [0.1, 0.25], [[1, 1], [0, 0]])
    assert computed(np.full((3, 64), 7.0), **case).tolist() == [0, 0, 0, 0]
    x = np.random.default_rng(0).standard_normal((3, 64))
    assert (computed(x, **case) > 0).tolist() == [True, False, True, False]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cycles": np.array([0.5])}, "Nyquist"),
        ({"cycles": np.array([])}, "a gain for each"),
        ({"gains": np.ones((1, 9))}, "1 to 8 harmonics"),
        ({"gains": np.array([[2.0]])}, "gains are 0 to 1"),
        ({"nuisance": np.ones((1, 63))}, "as long as the window"),
        ({"ridges": [0.0, 0.0]}, "ridge must be"),
        ({"ridges": [1.0]}, "each band needs a ridge"),
        ({"bands": [], "ridges": []}, "1 to 16 bands"),
        ({"pad": 64}, "pad"),
        ({"size": 2**15, "cycles": np.full(600, 0.1), "gains": np.ones((600, 1))}, "128 MiB"),
    ],
)
def test_what_a_damaged_file_could_hold_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        FlickerCorrelations(**arguments(2, 64, [0.1], [[1]]) | change)
