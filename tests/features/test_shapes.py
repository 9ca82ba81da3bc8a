"""Features, statistics and scaling on both sides of each length at which their method changes."""

from functools import cache, partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import assert_close, noise, python
from support import emg_reference as reference
from support.layouts import other_layouts

from ranvier import filters
from ranvier.connectivity import vasicek_entropy
from ranvier.decoders import GestureDecoder
from ranvier.features import emg, emg_names, reduce, statistics

DTYPES = pytest.mark.parametrize("dtype", [np.float32, np.float64])
THRESHOLDS = {"zc": 0.5, "ssc": 0.25, "wamp": 1.0, "myop": 0.75}
STATISTICS = ["max", "min", "mean", "skewness", "kurtosis", "mad", "iqr", "iqr_halves", "std"]
STATISTICS += ["max_time", "min_time", "extreme_order", "max_step", "min_step"]
REDUCERS = ["mean", "min", "max", "median", "std", "var", "skewness", "kurtosis", "rms"]
OF_ROWS = {
    **{name: partial(reduce, reducer=name, axis=-1) for name in REDUCERS},
    "statistics": partial(statistics, features=STATISTICS),
    "standardize": filters.standardize,
    "minmax": filters.minmax,
    "emg": partial(emg, features=["myo20", "mdf", "ld", "ls4", "hjorth", "tdpsd", "ar"], fs=200),
    "energy": partial(emg, features=["rms", "var"]),
    "entropy": vasicek_entropy,
}
PATTERNS = {
    "noise": lambda n: noise(n, seed=n),
    "rising": lambda n: np.arange(n, dtype=float),
    "falling": lambda n: -np.arange(n, dtype=float),
    "peaked": lambda n: np.abs(np.arange(n) - n / 3).round(),
    "three values": lambda n: noise(n).clip(-1, 1).round(),
    "mostly zero": lambda n: noise(n) * (np.arange(n) % 9 == 0),
    "flat": lambda n: np.full(n, -3.0),
}


@settings(max_examples=25)
@given(
    st.sampled_from([1, 2, 7, 8, 9, 15, 16, 17, 33, 257, 270]),
    st.sampled_from([5, 8, 16, 32, 33, 47, 64, 65, 129, 257, 263, 513, 1025, 2049]),
    st.sampled_from([np.float32, np.float64]),
)
def test_layouts_and_neighbours_change_no_bit(level, channels, n, dtype):
    trials = 2 if channels * n < 10_000 else 1
    x = noise(trials, channels, n if channels * n < 80_000 else 65, dtype=dtype) + 3
    for name, function in OF_ROWS.items():
        expected = function(x)
        np.testing.assert_array_equal(function(x[-1, -1]), expected[-1, -1], name)
        for variant in other_layouts(x):
            np.testing.assert_array_equal(function(variant), expected, name)


@cache
def emg_expected(n, dtype):
    x = 20 * noise(1, n, seed=n, dtype=dtype) + 5
    basic = reference.table(reference.basic, x, 200, **THRESHOLDS)
    further = reference.table(reference.further, x)
    return x, basic[0] + further[0], np.hstack([basic[1], further[1]])


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float32, 1e-6), (np.float64, 1e-9)])
@pytest.mark.parametrize("n", [64, 65, 1024, 1025, 1100])
def test_emg_features_together_and_alone(level, n, dtype, tolerance):
    x, names, expected = emg_expected(n, dtype)
    compute = partial(emg, x, fs=200, thresholds=THRESHOLDS)
    np.testing.assert_allclose(compute(names), expected, rtol=tolerance)
    alone = np.hstack([compute(name) for name in names])
    np.testing.assert_allclose(alone, expected, rtol=20 * tolerance)


@DTYPES
@pytest.mark.parametrize("n", [2, 7, 40, 64])
@pytest.mark.parametrize("count", [31, 32, 77])
def test_energies_of_many_short_windows(level, count, n, dtype):
    x = noise(count, n, dtype=dtype) + 2
    found = emg(x, ["var", "rms", "ssi"])
    squares = np.sum(x.astype(float) ** 2, axis=1)
    assert_close(found, np.transpose([squares / (n - 1), np.sqrt(squares / n), squares]))
    np.testing.assert_array_equal(found, emg(x, ["var", "rms", "ssi", "mav"])[:, :3])
    x[29, -1] = np.nan
    with pytest.raises(ValueError, match=r"x\[29, :\]"):
        emg(x, "rms")


@DTYPES
def test_long_flat_windows_give_what_short_ones_do(level, dtype):
    names = [*emg_names(["myo20", "mdf", "pkp", "ld", "ls4", "hjorth", "ar", "sampen"])]
    short, long = (emg(np.zeros(n, dtype), names, fs=200, thresholds=1) for n in (30, 1100))
    np.testing.assert_array_equal(long, short)
    assert emg(np.full(1100, 4200.1, dtype), ["hjorth", "ls", "wl"]).tolist() == [0] * 5


@DTYPES
@pytest.mark.parametrize("pattern", PATTERNS)
def test_quantiles_and_times_of_any_order_of_values(level, pattern, dtype):
    for n in (31, 511, 512, 513, 514, 1025, 20_011):
        x = PATTERNS[pattern](n).astype(dtype)
        exact = x.astype(float)
        ordered = np.sort(exact)
        assert reduce(x, "median") == dtype(np.median(exact))
        halves = ordered[n - n // 2 :].mean() - ordered[: n // 2].mean()
        assert_close(statistics(x, ["iqr", "iqr_halves"]), [stats.iqr(exact), halves])
        times = statistics(x, ["max_time", "min_time"])
        np.testing.assert_array_equal(times, dtype([x.argmax() / n, x.argmin() / n]))
        scale = np.diff(ordered) @ (np.arange(1, n) * np.arange(n - 1, 0, -1)) / (n * (n - 1))
        assert_close(emg(x, "ls"), [scale])


@DTYPES
@pytest.mark.parametrize("pattern", PATTERNS)
def test_the_time_of_one_extreme_is_its_first(level, pattern, dtype):
    for n in (*range(2, 36), 192, 193):
        x = np.array([np.roll(PATTERNS[pattern](n), shift) for shift in (0, 1, n // 2)], dtype)
        for name, first in [("max_time", x.argmax(axis=1)), ("min_time", x.argmin(axis=1))]:
            np.testing.assert_array_equal(statistics(x, name)[:, 0], dtype(first / n))


@DTYPES
@pytest.mark.parametrize("n", [2048, 2049, 30_001])
def test_entropy_of_long_rows(level, n, dtype):
    x = noise(2, n, dtype=dtype)
    expected = stats.differential_entropy(x.astype(float), method="vasicek", axis=-1)
    assert_close(vasicek_entropy(x), expected)
    np.testing.assert_allclose(vasicek_entropy((4 * x).round() / 4), expected, atol=0.05)
    assert vasicek_entropy(np.ones(n, dtype)) == -np.inf


@DTYPES
@pytest.mark.parametrize("n", [20, 100, 2100])
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_bad_sample_stays_in_its_row(level, bad, n, dtype):
    for place in (0, n // 2, n - 1):
        x = noise(18, n, dtype=dtype)
        x[11, place] = bad
        for variant in (x, np.asfortranarray(x)):
            for name in [*REDUCERS, "standardize", "minmax"]:
                spoiled = np.isnan(OF_ROWS[name](variant).reshape(18, -1))
                assert spoiled[11].all(), name
                assert spoiled.sum() == spoiled.shape[1], name
            singles = [partial(statistics, features=name) for name in STATISTICS]
            for function in [*singles, OF_ROWS["emg"], OF_ROWS["energy"], vasicek_entropy]:
                with pytest.raises(ValueError, match=r"x\[11, :\]"):
                    function(variant)


def test_long_rows_with_an_offset(level):
    x = np.round(100 * noise(2, 100_003))
    for name in ("std", "skewness", "kurtosis"):
        assert_close(reduce(x + 1e9, name, -1), reduce(x, name, -1), 1e-6)
    assert_close(reduce(x + 1e9, "rms", -1), np.sqrt(np.mean((x + 1e9) ** 2, axis=-1)), 1e-13)
    assert_close(emg(x + 1e9, "hjorth"), emg(x, "hjorth"), 1e-9)
    assert [reduce(np.full(100_003, 0.1), name) for name in ("mean", "rms", "var")] == [0.1, 0.1, 0]


@DTYPES
def test_minmax_ends_at_exactly_zero_and_one(level, dtype):
    scaled = filters.minmax(noise(500, 40, dtype=dtype) * 1e7)
    assert set(scaled.min(axis=1)) == {0}
    assert set(scaled.max(axis=1)) == {1}


def test_a_decoder_of_long_windows_decides_alike_live_and_offline():
    trials = [gain * noise(3, 5000, seed=seed) for seed, gain in enumerate([1, 1.03] * 2)]
    decoder = GestureDecoder(6000, window=0.2, step=0.05).fit(trials, [0, 1, 0, 1])
    x = 1.015 * noise(3, 9000, seed=9)
    live = [decision.label for decision in decoder.stream().push(x)]
    assert live == decoder.predict_windows(x).tolist()
    assert len(set(live)) == 2


def test_sums_of_a_long_row_make_no_copy():
    pytest.importorskip("resource")
    script = """if True:
        import resource, numpy as np, ranvier as rv
        def peak(): return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        rv.features.emg(np.ones(2000), "rms")
        x = np.broadcast_to(1.0, 30_000_000)
        before = peak()
        rv.features.emg(x, ["rms", "mmav1", "wl"]), rv.features.statistics(x, "max")
        print(peak() / before)"""
    assert float(python("-c", script).stdout) < 1.2
