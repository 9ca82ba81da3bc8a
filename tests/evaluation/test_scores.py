import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn import metrics
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_predict, cross_val_score
from support import noise

import ranvier as rv
from ranvier.evaluation import (
    KFold,
    Table,
    evaluate,
    information_transfer_rate,
    learning_curve,
    score,
)

Y = np.arange(60) % 2
X = noise(60, 3) + Y[:, None] * 0.7


@given(st.lists(st.tuples(st.sampled_from("abc"), st.sampled_from("abc")), min_size=1, max_size=60))
def test_rates_are_the_usual_ones(pairs):
    truth, predicted = zip(*pairs, strict=True)
    result = score(truth, predicted)
    for k, label in enumerate(result.classes):
        is_it, said = np.array(truth) == label, np.array(predicted) == label
        expected = [said[is_it], ~said[~is_it], is_it[said], ~is_it[~said]]
        expected = [part.mean() if len(part) else np.nan for part in expected]
        np.testing.assert_allclose(result.class_table().rows[k][2:], expected)
    right = sum(a == b for a, b in pairs)
    assert result.accuracy == right / len(pairs)
    wilson = stats.binomtest(right, len(pairs)).proportion_ci(method="wilson")
    assert result.interval == pytest.approx(wilson, abs=1e-12)


def test_chance():
    result = score([0] * 50 + [1] * 50, [0] * 100)
    assert (result.chance, result.chance_limit, result.balanced_accuracy) == (0.5, 0.58, 0.5)
    assert score([0] * 90 + [1] * 10, [0] * 100).chance == 0.9


def test_evaluate_agrees_with_scikit_learn():
    model = LogisticRegression()
    result = evaluate(model, X, Y)
    np.testing.assert_array_equal(
        result.confusion, metrics.confusion_matrix(Y, cross_val_predict(model, X, Y))
    )
    np.testing.assert_allclose(result.fold_accuracies, [cross_val_score(model, X, Y)])
    assert result.auc == pytest.approx(cross_val_score(model, X, Y, scoring="roc_auc").mean())
    assert not hasattr(model, "coef_")


def test_repeats_and_windows_do_not_narrow_the_interval():
    result = evaluate(LogisticRegression(), X, Y, split=KFold(3, shuffle=True), repeats=4)
    assert (result.n_trials, result.confusion.sum()) == (60, 240)
    assert len(np.unique(result.fold_accuracies, axis=0)) == 4
    trials, labels = rv.simulate.gestures(2, duration=0.6)
    result = evaluate(rv.decoders.GestureDecoder(200), trials, labels, split=2, per="window")
    assert (result.n_trials, result.confusion.sum()) == (14, 14 * 7)


def test_repeats_reseed_the_model():
    model = rv.classifiers.Classifier("subspace_neighbors")
    first = evaluate(model, noise(60, 8), Y, split=2, repeats=3).fold_accuracies
    assert len(np.unique(first, axis=0)) > 1
    second = evaluate(model.set_params(random_state=2), noise(60, 8), Y, split=2).fold_accuracies
    np.testing.assert_array_equal(first[2:], second)


def test_a_learning_curve_trains_on_the_earliest_trials():
    table = learning_curve(
        LogisticRegression(), X, Y, shares=[0.25, 1], split=rv.evaluation.Chronological()
    )
    assert table["size"] == [10, 40]
    for row in table:
        n = int(row["size"])
        model = LogisticRegression().fit(X[:n], Y[:n])
        assert (row["training"], row["accuracy"]) == (
            model.score(X[:n], Y[:n]),
            model.score(X[40:], Y[40:]),
        )


def test_information_transfer_rate():
    assert information_transfer_rate(4, 1.0, 2.0) == pytest.approx(60)
    assert information_transfer_rate(2, 0.9, 60) == pytest.approx(0.531, abs=1e-3)
    assert information_transfer_rate(36, 0.0, 10) == information_transfer_rate(4, 0.25, 10) == 0


def test_tables_print_aligned():
    table = Table(["name", "n", "rate"], [("a\nb", 1, 0.123456), (("x", 2), 100, np.nan)])
    assert str(table).splitlines() == [
        "name    n    rate",
        "----  ---  ------",
        "a\\nb    1  0.1235",
        "x 2   100       -",
    ]


@pytest.mark.parametrize(
    "label", ["=1+1", "+x", "-2+3", "@SUM(A1)", " =A1", "\t1", "\r=1", "\uff1d1"]
)
def test_a_label_that_looks_like_a_formula_stays_text(tmp_path, label):
    result = score([label, "握る;=1"], [label, label])
    for table, n_times in ((result.confusion_table(), 2), (result.class_table(), 1)):
        table.to_csv(tmp_path / "out.csv")
        with open(tmp_path / "out.csv", newline="", encoding="utf-8") as file:
            cells = [cell for row in csv.reader(file) for cell in row]
        assert (cells.count("'" + label), cells.count(label), cells.count("握る;=1")) == (
            n_times,
            0,
            n_times,
        )


def test_numbers_are_exported_in_full(tmp_path):
    Table(["a", "b", "c"], [(-1, np.float64(-1 / 3), np.nan)]).to_csv(tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text().splitlines()[1] == f'-1,{-1 / 3!r},""'
