import numpy as np
import pytest
from scipy import stats
from support import assert_close, noise

import ranvier as rv
from ranvier.erp import average

LABELS = np.array(["a", "b", "b"] * 10)
X = noise(30, 2, 50)
X[LABELS == "a", 1, 20:30] += 3


def test_means_spread_and_baseline():
    epochs = rv.Epochs(X + 4200, LABELS, 100, ["Cz", "Pz"], units="µV")
    erp = average(epochs, start=-0.1, baseline=(-0.1, 0))
    own = (X - X[..., :10].mean(-1, keepdims=True))[LABELS == "b"]
    assert (erp.counts.tolist(), erp.channel_names, erp.times[10]) == ([10, 20], ["Cz", "Pz"], 0)
    assert_close(erp.mean[1], own.mean(0))
    assert_close(erp.std[1], own.std(0, ddof=1))
    assert_close(erp.standard_error[1], stats.sem(own))
    assert erp.table().rows[-1] == (
        "b",
        "Pz",
        erp.times[-1],
        erp.mean[1, 1, -1],
        erp.std[1, 1, -1],
        20,
    )


def test_comparison():
    difference, p = average(X, LABELS, fs=100).compare("a", "b")
    a, b = X[LABELS == "a"], X[LABELS == "b"]
    assert_close(difference, a.mean(0) - b.mean(0))
    assert_close(
        p.ravel(),
        stats.false_discovery_control(stats.ttest_ind(a, b, equal_var=False).pvalue.ravel()),
    )
    assert (p[1, 20:30] < 0.01).all()
    assert (average(np.full((30, 1, 4), 0.1), LABELS, fs=100).compare("a", "b")[1] == 1).all()


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="give labels and fs"):
        average(X, LABELS)
    with pytest.raises(ValueError, match="holds none of the epochs"):
        average(X, LABELS, fs=100, baseline=(-0.2, 0))
    with pytest.raises(ValueError, match="epochs, channels, samples"):
        average(X[0], LABELS, fs=100)
    with pytest.raises(ValueError, match="two of each class"):
        average(X[:3], LABELS[:3], fs=100).compare("a", "b")
