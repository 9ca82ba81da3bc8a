import itertools
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, stats
from support import assert_close, noise, python

import ranvier as rv
from ranvier import _core
from ranvier.connectivity import MEASURES, pairwise, search_timing

SUMS = ["correntropy", "cosine", "pearson", "mi_linear", "plv", "pli"]
FS = 100
GRID_NAMES = ("onsets", "lags", "widths")


def planted(n_trials=12, n=300, onset=30, lag=8, width=100, smooth=0):
    """Noise in which channel 1 repeats a stretch of channel 0, `lag` samples later."""
    x = noise(n_trials, 3, n)
    if smooth:
        x = ndimage.gaussian_filter1d(x, smooth) * 2 * smooth**0.5
    echo = x[:, 1, onset + lag : onset + lag + width]
    echo[:] = x[:, 0, onset : onset + width] + 0.3 * echo
    return x


def direct_map(x, measure, onsets, lags, widths):
    """Each triple that fits, and its (channels, channels) mean by the direct formula."""
    triples = [
        (onset, lag, width)
        for onset, width, lag in itertools.product(*map(sorted, (onsets, widths, lags)))
        if onset + lag >= 0 and onset + max(lag, 0) + width <= x.shape[-1]
    ]
    means = [pairwise(x, measure, fs=1, timing=triple).mean(axis=0) for triple in triples]
    return triples, np.array(means)


def assert_as_direct(x, measure, onsets, lags, widths):
    found = search_timing(x, measure, fs=1, onsets=onsets, lags=lags, widths=widths)
    triples, means = direct_map(x, measure, onsets, lags, widths)
    np.testing.assert_allclose(found.value, means.max(axis=0), rtol=1e-11, atol=1e-13)
    for i, j in itertools.permutations(range(x.shape[1]), 2):
        place = triples.index((found.onset[i, j], found.lag[i, j], found.width[i, j]))
        assert means[place, i, j] == pytest.approx(found.value[i, j], rel=1e-11, abs=1e-13)


@pytest.mark.parametrize("measure", MEASURES)
def test_every_measure_equals_the_direct_search(level, measure):
    assert_as_direct(planted(3, 160), measure, [0, 10, 30], [-3, 0, 8], [45, 100])


@pytest.mark.parametrize("measure", SUMS)
@given(
    n_trials=st.sampled_from([1, 2, 7, 16, 17, 33]),
    onsets=st.sets(st.integers(0, 60), max_size=4),
    lags=st.sets(st.integers(-15, 15), min_size=1, max_size=3),
    widths=st.sets(st.integers(5, 45), min_size=1, max_size=3),
)
def test_running_sums_on_any_grid(level, measure, n_trials, onsets, lags, widths):
    assert_as_direct(noise(n_trials, 2, 120), measure, [*onsets | {20}], [*lags], [*widths])


@pytest.mark.parametrize("measure", SUMS)
def test_offsets_spikes_and_flat_stretches_cost_no_accuracy(level, measure):
    x = planted(5, 160)
    x[:, 0, :9] += 1e9  # before most windows, where a difference of prefix sums would keep it
    x[:, 1] += 1e7
    x[:, 2, 20:90] = 4200.1
    x[3, 2] = 0
    for onsets in ([10, 25], [0, 10]):
        assert_as_direct(x, measure, onsets, [0, 8], [40, 60, 100])


def is_searched_by_products(x, measure, onsets, lags, widths):
    trials = _core.Trials(x, _core.MeasureSpec(measure, {}))
    spans = np.array(list(itertools.product(onsets, widths)))
    return trials.scan_inner_products(spans, list(lags), lambda share: None)[2]


@pytest.mark.parametrize("measure", ["cosine", "pearson"])
@pytest.mark.parametrize(("n_widths", "by_products"), [(1, True), (2, True), (30, False)])
def test_few_windows_go_by_matrix_products_and_many_by_sums(level, measure, n_widths, by_products):
    x, grid = noise(3, 9, 90), ([2, 5], [-3, 0, 4], range(41, 41 + n_widths))
    x[:, 0, :4] += 1e9
    x[:, 1] += 1e7
    x[:, 2, 2:70] = 4200.1
    x[1, 3] = 0
    assert is_searched_by_products(x, measure, *grid) == by_products
    assert_as_direct(x, measure, *grid)


@pytest.mark.parametrize("measure", ["cosine", "pearson", "spearman"])
@pytest.mark.parametrize(
    ("n_trials", "n_channels", "width"), [(7, 96, 50), (2, 97, 9), (3, 200, 20), (2, 12, 1500)]
)
def test_matrix_products_in_blocks_of_channels_and_trials(measure, n_trials, n_channels, width):
    x, grid = noise(n_trials, n_channels, width + 6), ([0, 2], [-1, 3], [width])
    assert is_searched_by_products(x, measure, *grid)
    found = search_timing(x, measure, fs=1, **dict(zip(GRID_NAMES, grid, strict=True)))
    _, means = direct_map(x, measure, *grid)
    np.testing.assert_allclose(found.value, means.max(axis=0), rtol=1e-11, atol=1e-13)
    there = pairwise(x, measure, timing=found).mean(axis=0)
    np.testing.assert_allclose(found.value, there, rtol=1e-11, atol=1e-13)


def test_of_equal_products_the_earliest_timing_that_fits_wins():
    x, grid = np.zeros((3, 100, 40)), ([0, 4], [-2, 1, 2], [16, 20])
    assert is_searched_by_products(x, "cosine", *grid)
    found = search_timing(x, "cosine", fs=1, **dict(zip(GRID_NAMES, grid, strict=True)))
    timings = np.stack([found.onset, found.lag, found.width, found.value], axis=-1)
    assert np.all(timings == [0, 1, 16, 0])


def test_more_windows_than_are_tabulated_at_once():
    assert_as_direct(planted(2, 80, 5, 3, 40)[:, :2], "pearson", range(24), [3], range(25, 50))


@pytest.mark.parametrize("measure", sorted(set(MEASURES) - {"pli", "wpli", "imaginary_coherence"}))
def test_a_planted_timing_is_found(measure):
    grid = {"onsets": [0, 0.3, 0.6, 0.9], "lags": [0, 0.08, 0.5], "widths": [1.0, 1.5]}
    t = search_timing(planted(), measure, fs=FS, **grid)
    assert (t.onset[0, 1], t.lag[0, 1], t.width[0, 1]) == (0.3, 0.08, 1.0)
    assert t.value[0, 1] > t.value[1, 0]


def test_the_default_grid_is_the_studys_as_far_as_it_fits():
    x = planted(4, 300)
    grid = {
        "onsets": np.linspace(0, 0.5, 11),
        "lags": np.linspace(0, 0.2, 21),
        "widths": np.linspace(0.5, 2, 31),
    }
    default = search_timing(rv.Epochs(x, [0] * 4, FS), "cosine")
    np.testing.assert_array_equal(default.value, search_timing(x, "cosine", fs=FS, **grid).value)
    short = search_timing(x[..., :70], "cosine", fs=FS)
    assert np.all(short.onset + short.lag + short.width <= 0.7 + 1e-9)
    assert_close(pairwise(x[..., :70], "cosine", timing=short).mean(axis=0), short.value)


@pytest.mark.parametrize("measure", ["pearson", "spearman"])
def test_the_heuristic_is_the_published_one(measure):
    x, lags = planted(6, 200)[..., ::-1], range(-10, 11)
    onsets = range(0, 151, 5)
    found = search_timing(x, measure, fs=1, onsets=onsets, lags=lags, widths=30, method="heuristic")
    triples, means = direct_map(x, measure, onsets, lags, [30])
    for i, j in itertools.permutations(range(3), 2):
        marked = [triples[k] for k in np.argsort(-means[:, i, j])[: -(-len(triples) // 100)]]
        runs = []
        for onset, lag, _ in sorted(marked, key=lambda triple: triple[1::-1]):
            if runs and runs[-1][1] == lag and onset - (runs[-1][0] + runs[-1][2] - 30) < 30:
                runs[-1][2] = onset - runs[-1][0] + 30
            else:
                runs.append([onset, lag, 30])
        values = [pairwise(x, measure, fs=1, timing=tuple(run))[:, i, j] for run in runs]
        best = np.argmin([stats.ttest_1samp(v, 0).pvalue for v in values])
        assert [found.onset[i, j], found.lag[i, j], found.width[i, j]] == runs[best]
        assert found.value[i, j] == pytest.approx(values[best].mean())


def test_the_quicker_methods_find_what_they_can():
    t = search_timing(planted(), "correntropy", fs=FS, method="heuristic")
    assert t.lag[0, 1] == -t.lag[1, 0] == 0.08
    assert (t.onset[0, 1], t.width[0, 1]) == pytest.approx((0.3, 1.0), abs=0.11)
    t = search_timing(planted(), "kendall", fs=FS, method="lag_only")
    assert (t.onset[0, 1], t.lag[0, 1], t.lag[1, 0], t.width[0, 1]) == (0.13, 0.08, -0.08, 2.74)
    x = planted(smooth=4, lag=7)
    t = search_timing(x, "pearson", fs=FS, method="nelder_mead")
    assert t.lag[0, 1] == 0.07
    assert t.value[0, 1] > 0.9


@pytest.mark.parametrize("method", ["exhaustive", "heuristic", "lag_only", "nelder_mead"])
@pytest.mark.parametrize("measure", MEASURES)
def test_any_method_reports_the_value_at_its_timing_on_any_threads(threads, measure, method):
    x = planted(2, 150)
    grid = {"lags": [-0.05, 0, 0.08]}
    if method != "lag_only":
        grid |= {"onsets": [0, 0.3, 0.9], "widths": [0.5] if method == "heuristic" else [0.5, 0.52]}
    threads(1)
    found = search_timing(x, measure, fs=FS, method=method, **grid)
    assert_close(pairwise(x, measure, timing=found).mean(axis=0), found.value, 1e-10)
    threads(3)
    np.testing.assert_equal(
        vars(search_timing(x, measure, fs=FS, method=method, **grid)), vars(found)
    )


@given(st.integers(0, 30), st.integers(-30, 30), st.integers(0, 29), st.integers(0, 60))
def test_nelder_mead_stays_inside_the_trials_and_the_bounds(onset, lag, more_lag, extra):
    # The default widths run past the end.
    x, lags = noise(2, 2, 111 + extra, seed=onset), np.array([lag, lag + more_lag])
    lags = np.minimum(lags, 30)
    t = search_timing(
        x, "plv", fs=FS, method="nelder_mead", onsets=[onset / FS, 0.31], lags=lags / FS
    )
    assert_close(pairwise(x, "plv", timing=t).mean(axis=0), t.value)
    assert np.all(
        (t.onset >= onset / FS)
        & (t.onset <= 0.31)
        & (t.lag >= lags[0] / FS)
        & (t.lag <= lags[1] / FS)
    )


def test_named_pairs_only():
    epochs = rv.Epochs(planted(), [0] * 12, FS, ["C3", "C4", "Cz"])
    t = search_timing(epochs, "pearson", pairs=[("C3", "C4")])
    assert np.isfinite(t.value).tolist() == [[False, True, False], [False] * 3, [False] * 3]
    assert t.value[0, 1] == search_timing(epochs, "pearson").value[0, 1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fs": None}, "pass the sampling rate"),
        ({"method": "grid"}, "choose from 'exhaustive'"),
        ({"onsets": [0, 1], "lags": 0.2, "widths": 2}, "need 3.2 s, but the epochs last 3 s"),
        ({"widths": [500, 2000]}, "none of the onsets, lags and widths fit"),
        ({"lags": [0, 10, 20]}, "lags are in seconds, and 10 s fits in no window"),
        ({"widths": [1, 500]}, "widths are in seconds"),
        ({"onsets": -0.1}, "no onset below 0"),
        ({"lags": []}, "must each have a value"),
        ({"lags": [np.nan]}, "lags must be finite"),
        ({"method": "heuristic", "widths": [0.3, 0.5]}, "one width"),
        ({"method": "lag_only", "widths": 1}, "whole trial"),
        ({"method": "lag_only", "lags": [-2, 2]}, "the epochs last 3 s"),
    ],
)
def test_bad_arguments_name_the_cause(options, message):
    with pytest.raises(ValueError, match=message):
        search_timing(planted(), "pearson", **{"fs": FS} | options)


def test_bad_epochs_name_the_cause():
    x = planted()
    with pytest.raises(ValueError, match=r"\(trials, channels, samples\)"):
        search_timing(x[0], "pearson", fs=FS)
    with pytest.raises(ValueError, match="2 trials or more"):
        search_timing(x[:1], "pearson", fs=FS, method="heuristic")
    x[4, 1, 7] = np.nan
    with pytest.raises(ValueError, match=r"epochs\[4, 1, :\] holds NaN"):
        search_timing(x, "pearson", fs=FS)


@pytest.mark.parametrize(
    ("measure", "options"),
    [
        ("mi_kraskov", {}),
        ("mi_kraskov", {"method": "nelder_mead"}),
        ("correntropy", {"lags": np.arange(500) / FS}),
    ],
)
def test_a_long_search_reports_and_can_be_stopped(threads, measure, options):
    class EnoughError(Exception):
        pass

    def report(share):
        shares.append(share)
        if len(shares) == 3:
            raise EnoughError

    shares = []
    threads(2)
    with pytest.raises(EnoughError):
        search_timing(noise(40, 64, 900), measure, fs=FS, progress=report, **options)
    assert shares == sorted(shares)
    assert shares[-1] < 1


def test_ctrl_c_and_the_bar():
    code = """
import numpy as np, ranvier as rv
from support.interrupts import interrupt_when_busy
x = np.random.default_rng(0).standard_normal((45, 16, 480))
rv.connectivity.search_timing(x[:2, :2], "cosine", fs=160, progress=True)
try:
    interrupt_when_busy()
    rv.connectivity.search_timing(x, "mi_kraskov", fs=160)
except KeyboardInterrupt:
    print("stopped")
"""
    result = python("-c", code)
    assert result.stdout.split() == ["stopped"]
    assert "Timing of cosine" in result.stderr
    assert "100%" in result.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's peak memory")
@pytest.mark.unsanitized
def test_memory_does_not_grow_with_triples_times_trials():
    # 190,000 triples of 64 trials and 16 pairs would be 1.5 GB.
    code = """
import numpy as np, ranvier as rv
from support.memory import peak_bytes
x = np.random.default_rng(0).standard_normal((64, 4, 400))
rv.connectivity.search_timing(x, "pearson", fs=1, onsets=0, lags=0, widths=50)
before = peak_bytes()
grid = dict(onsets=range(100), lags=range(10), widths=range(100, 290))
rv.connectivity.search_timing(x, "pearson", fs=1, **grid)
print(peak_bytes() - before)
"""
    assert int(python("-c", code, RANVIER_NUM_THREADS="2").stdout) < 30e6


def test_a_scaled_copy_in_float32_has_no_lag_at_any_timing(level):
    x = planted(5, 160).astype(np.float32)
    x[:, 1] = np.float32(0.37) * x[:, 0]
    found = search_timing(x, "pli", fs=1, onsets=[0, 10], lags=[0], widths=[40, 100])
    assert found.value[0, 1] == 0 < found.value[0, 2]
