import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import AWKWARD_COUNTS, noise, remembered
from support import emg_reference as reference

from ranvier.features import emg, emg_names, windows

pytestmark = pytest.mark.usefixtures("level")

THRESHOLDS = {"zc": 0.5, "ssc": 0.25, "wamp": 1.0, "myop": 0.75}
BASIC = list(reference.basic(noise(9), 200))
EVERY = BASIC + list(reference.further(noise(9)))
reference_table = remembered(reference.table)


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float32, 2e-5), (np.float64, 1e-11)])
def test_basic_features_at_every_length(dtype, tolerance):
    for n in [*range(3, 256), 509, 1000, 1018, 2049, 5000]:
        x = noise(2, n, seed=n, dtype=dtype)
        names, expected = reference_table(reference.basic, x, 200, **THRESHOLDS)
        values = emg(x, names, fs=200, thresholds=THRESHOLDS)
        assert values.dtype == dtype
        np.testing.assert_allclose(values, expected, rtol=tolerance, err_msg=f"{n} samples")


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float32, 1e-6), (np.float64, 1e-8)])
def test_further_features_at_every_length(dtype, tolerance):
    for n in [*range(6, 131), 257, 400]:
        x = 20 * noise(2, n, seed=n, dtype=dtype)
        names, expected = reference_table(reference.further, x)
        np.testing.assert_allclose(emg(x, names), expected, rtol=tolerance, err_msg=f"{n} samples")


@pytest.mark.parametrize("threshold", [0, 1, 2])
def test_integers_that_tie_with_the_threshold(threshold):
    x = np.random.default_rng(0).integers(-2, 3, (40, 30))
    limits = dict.fromkeys(THRESHOLDS, threshold)
    names, expected = reference.table(reference.basic, x, 200, **limits)
    columns = [names.index(name) for name in limits]
    np.testing.assert_array_equal(emg(x, list(limits), thresholds=threshold), expected[:, columns])


@pytest.mark.parametrize("names", [BASIC, EVERY], ids=["basic", "every"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_row_gives_the_same_bits_alone_as_among_others(names, dtype):
    x = noise(65, 31, dtype=dtype) * np.logspace(-6, 6, 65, dtype=dtype)[:, None]
    alone = np.array([emg(row, names, fs=200) for row in x])
    for rows in AWKWARD_COUNTS:
        np.testing.assert_array_equal(emg(x[:rows], names, fs=200), alone[:rows])


@given(st.lists(st.sampled_from(EVERY), min_size=1, max_size=5))
def test_a_feature_does_not_depend_on_what_else_is_asked(names):
    x = noise(5, 40)
    everything = emg(x, EVERY, fs=200, thresholds=0.3)
    expected = everything[:, [EVERY.index(name) for name in names]]
    np.testing.assert_array_equal(emg(x, names, fs=200, thresholds=0.3), expected)


def test_each_feature_alone():
    x = noise(3, 40)
    alone = np.hstack([emg(x, name, fs=200) for name in EVERY])
    np.testing.assert_array_equal(alone, emg(x, EVERY, fs=200))


def test_names_and_sets():
    assert emg_names() == BASIC[:20]
    assert emg(noise(3, 8, 30), fs=200).shape == (3, 8, 20)
    assert emg_names("HTD") == ["mav", "zc", "ssc", "wl"]
    assert emg_names(["tdar", "rms"], ar_order=2) == [*emg_names("htd"), "ar1", "ar2", "rms"]
    sizes = {name: len(emg_names(name)) for name in ("ls4", "ls9", "tdpsd", "hjorth", "ar")}
    assert sizes == {"ls4": 4, "ls9": 9, "tdpsd": 6, "hjorth": 3, "ar": 4}
    x = noise(60)
    expected = [reference.further(x, 9)[f"ar{k}"] for k in range(1, 10)]
    np.testing.assert_allclose(emg(x, "ar", ar_order=9), expected, rtol=1e-9)


def test_int8_does_not_overflow():
    assert emg(np.array([127, -128, 127, -128], np.int8), ["mav", "wl"]).tolist() == [127.5, 765]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_flat_windows_give_the_documented_values(dtype):
    zeros = dict(zip(EVERY, emg(np.zeros(30, dtype), EVERY, fs=200, thresholds=1), strict=True))
    assert zeros.pop("mfl") == pytest.approx(-37.93, abs=0.01)
    assert all(abs(zeros.pop(name)) <= 1 for name in emg_names("tdpsd"))
    assert not any(zeros.values())
    assert np.isfinite(emg(np.full(30, 4200.1, dtype), EVERY, fs=200)).all()


def test_overlapping_windows_are_not_copied():
    x = noise(8, 5000)
    tracemalloc.start()
    values = emg(windows(x, 200, 1), "mav")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * values.nbytes
    np.testing.assert_array_equal(values, emg(windows(x, 200, 1).copy(), "mav"))


@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize("names", ["zc", "ls", "pkf"])
def test_a_bad_sample_names_its_window_and_channel(bad, names):
    x = noise(4000, 8, 30)
    x[2717, 5, 29] = x[3900, 1, 0] = bad
    with pytest.raises(ValueError, match=r"x\[2717, 5, :\] holds NaN or infinity"):
        emg(x, names, fs=200)


@pytest.mark.parametrize(
    ("size", "options", "message"),
    [
        (30, {"features": "mean"}, "unknown feature 'mean'; choose from 'rms'"),
        (30, {"features": "ar5"}, "unknown feature 'ar5'"),
        (30, {"features": []}, "at least one feature"),
        (30, {}, "'pkf' is spectral.*fs"),
        (30, {"fs": 0}, "fs must be positive"),
        (30, {"features": "zc", "thresholds": -1}, "not negative"),
        (30, {"features": "zc", "thresholds": {"wl": 1}}, "unknown threshold 'wl'"),
        (2, {"features": "htd"}, "'ssc' needs a window of at least 3 samples, got 2"),
        (4, {"features": "ar"}, "at least 5 samples"),
        (0, {"features": "mav"}, "at least 1 sample"),
    ],
)
def test_bad_arguments_name_the_cause(size, options, message):
    with pytest.raises(ValueError, match=message):
        emg(noise(8, size), **options)
