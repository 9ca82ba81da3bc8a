import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import AWKWARD_COUNTS, assert_close, noise

from ranvier.features import statistics


def reference(x):
    n, centered = x.shape[-1], x - x.mean(-1, keepdims=True)
    s, ordered = x.std(-1, ddof=1), np.sort(x)
    return {
        "max": x.max(-1),
        "min": x.min(-1),
        "mean": x.mean(-1),
        "skewness": (centered**3).sum(-1) / ((n - 1) * s**3),
        "kurtosis": (centered**4).sum(-1) / ((n - 1) * s**4),
        "mad": np.abs(centered).mean(-1),
        "iqr": stats.iqr(x, axis=-1),
        "iqr_halves": ordered[..., n - n // 2 :].mean(-1) - ordered[..., : n // 2].mean(-1),
        "std": s,
        "max_time": x.argmax(-1) / n,
        "min_time": x.argmin(-1) / n,
        "extreme_order": np.sign(x.argmin(-1) - x.argmax(-1)),
        "max_step": np.diff(x).max(-1),
        "min_step": np.diff(x).min(-1),
    }


NAMES = list(reference(noise(5)))


def test_every_length(level):
    for n in range(2, 260):
        x = noise(5, n, seed=n)
        assert_close(statistics(x, NAMES), np.stack(list(reference(x).values()), -1))
    np.testing.assert_array_equal(statistics(x), statistics(x, NAMES[:7]))


@given(
    st.sampled_from(AWKWARD_COUNTS),
    st.lists(st.sampled_from(NAMES), min_size=1),
    st.integers(0, 99),
)
def test_any_choice_of_tied_values(level, rows, names, seed):
    x = np.random.default_rng(seed).integers(-128, 128, (rows, 400), np.int8)
    expected = reference(x.astype(float))
    assert_close(statistics(x, names), np.stack([expected[name] for name in names], -1))


def test_offsets_and_units_cost_no_digits(level):
    x, shape = noise(3, 200).round(3), ["skewness", "kurtosis", "extreme_order"]
    for changed in (x * 1e-100, x * 1e100, x + 1e6):
        assert_close(statistics(changed, shape), statistics(x, shape), 1e-9)


def test_a_flat_window(level):
    assert statistics(np.full(50, 4200.1), NAMES).tolist() == [4200.1] * 3 + [0] * 11


def test_bad_input_is_named(level):
    for bad in (np.nan, np.inf, -np.inf):
        x = noise(7, 9, 20)
        x[5, 3, 11] = bad
        with pytest.raises(ValueError, match=r"x\[5, 3, :\]"):
            statistics(x)
    with pytest.raises(ValueError, match=r"unknown statistic 'mode'.*'iqr'"):
        statistics(noise(9), "mode")
    with pytest.raises(ValueError, match="at least 2 samples"):
        statistics(noise(3, 1))
