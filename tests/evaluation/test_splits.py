import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.dummy import DummyClassifier
from sklearn.model_selection import StratifiedKFold, cross_val_score
from support import noise

import ranvier as rv
from ranvier.evaluation import ByGroup, Chronological, KFold, OddEven, evaluate

X, Y = noise(12, 2, 20), np.arange(12) % 2
RUNS = np.repeat(["c", "a", "b"], 4)


def left_out(split, trials=X, labels=Y, groups=None):
    return [test.tolist() for _, test in split.split(trials, labels, groups)]


def test_what_each_split_tests():
    assert left_out(Chronological()) == [[8, 9, 10, 11]]
    assert left_out(Chronological(1 / 3), groups=RUNS) == [list(range(4, 12))]
    assert left_out(OddEven()) == [[2, 3, 6, 7, 10, 11]]
    assert left_out(OddEven(), groups=RUNS) == [[4, 5, 6, 7]]
    assert left_out(ByGroup(), groups=RUNS) == np.arange(12).reshape(3, 4).tolist()
    assert left_out(KFold(3)) == left_out(StratifiedKFold(3))
    shuffled = StratifiedKFold(3, shuffle=True, random_state=7)
    assert left_out(KFold(3, shuffle=True, random_state=7)) == left_out(shuffled)


@pytest.mark.parametrize("split", [Chronological(), OddEven(), KFold(3, shuffle=True)], ids=repr)
@given(sizes=st.lists(st.integers(2, 5), min_size=6, max_size=12), step=st.integers(1, 20))
def test_windows_of_one_trial_stay_together(split, sizes, step):
    cut = [
        rv.features.windows(noise(2, 30 + (n - 1) * step, seed=i), 30, step)
        for i, n in enumerate(sizes)
    ]
    trial = np.repeat(range(len(sizes)), sizes)
    for groups in (None, trial):
        for train, test in split.split(np.concatenate(cut), trial % 2, groups):
            assert sorted([*train, *test]) == list(range(len(trial)))
            assert not set(trial[train]) & set(trial[test])


def test_flat_and_coarse_signals_do_not_look_like_overlaps():
    for trials in (np.zeros((12, 2, 20)), np.sign(noise(12, 1, 500))):
        assert left_out(KFold(3), trials) == left_out(StratifiedKFold(3))


def test_they_work_in_scikit_learn():
    assert len(cross_val_score(DummyClassifier(), X, Y, cv=ByGroup(), groups=RUNS)) == 3
    assert len(cross_val_score(DummyClassifier(), X, Y, cv=OddEven())) == 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"labels": np.zeros(12, int)}, "two classes or more, got one class"),
        ({"labels": Y[1:]}, "a label for each of 12 trials"),
        ({"labels": None}, "only Epochs carry"),
        ({"trials": []}, "no trials"),
        ({"trials": rv.Recording(X[0], 100)}, "cut it into trials"),
        ({"split": 7}, "too few trials.*needs 7 of each class, and 0 has 6"),
        ({"split": 4, "groups": RUNS}, "3 groups are too few for 4 folds"),
        ({"split": ByGroup()}, "needs groups"),
        ({"groups": np.zeros(12)}, "too few trials.*0 to train"),
        ({"groups": RUNS[1:]}, "a group for each of 12"),
        ({"split": Chronological(1.0)}, "0 to test"),
        ({"split": Chronological(0.5), "labels": np.sort(Y)}, r"no training trial of \[1\]"),
        ({"split": Chronological(), "labels": np.sort(Y)}, "tests only one class"),
        ({"per": "window"}, "needs a decoder"),
        ({"repeats": 0}, "repeats must be at least 1"),
    ],
)
def test_bad_input_is_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        evaluate(DummyClassifier(), **{"trials": X, "labels": Y} | options)


def test_a_foreign_splitter_may_not_divide_overlapping_windows():
    windows = rv.features.windows(noise(2, 140), 30, 10)
    with pytest.raises(ValueError, match="parts of one group"):
        evaluate(DummyClassifier(), windows, Y, split=StratifiedKFold(2))
    with pytest.raises(TypeError, match=r"OddEven\(\)"):
        evaluate(DummyClassifier(), X, Y, split="alternate")
