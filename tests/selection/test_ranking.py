import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import mutual_info_score
from sklearn.utils.estimator_checks import check_estimator
from support import assert_close, noise

from ranvier.selection import KeepBest, _ranking, rank

Y = np.arange(64) % 2
X = noise(64, 6) + Y[:, None] * [0, 0, 0.5, 1, 3, 0]


def test_scores_are_the_usual_ones():
    a, b = X[Y == 0], X[Y == 1]
    test = stats.ttest_ind(a, b)
    assert_close(_ranking.t_statistic(X, Y), np.abs(test.statistic))
    assert_close(_ranking.p_values(X, Y), test.pvalue)
    expected = (a.mean(0) - b.mean(0)) ** 2 / (a.var(0, ddof=1) + b.var(0, ddof=1))
    assert_close(_ranking.fisher_ratio(X, Y), expected)
    sextiles = [np.argsort(np.argsort(column)) * 6 // 64 for column in X.T]
    assert_close(_ranking.mutual_information(X, Y), [mutual_info_score(Y, s) for s in sextiles])
    three = np.arange(64) % 3
    assert_close(
        _ranking.p_values(X, three), stats.f_oneway(*(X[three == k] for k in range(3))).pvalue
    )


def test_relief_sees_an_interaction():
    table = np.random.default_rng(0).integers(0, 2, (200, 5)) + 0.1 * noise(200, 5)
    scores = _ranking.relief(table, np.round(table[:, 0]) != np.round(table[:, 1]))
    assert scores[:2].min() > 0.1 > scores[2:].max()


@pytest.mark.parametrize("name", _ranking.RANKINGS)
def test_units_constants_and_perfect_columns(name):
    score = _ranking.RANKINGS[name]
    assert score(X, Y).argmax() == 4
    assert_close(score(X * np.logspace(-9, 9, 6), Y), score(X, Y))
    scores = score(np.column_stack([X, np.full(64, 0.1), Y]), Y)
    assert np.isfinite(scores).all()
    assert (scores[6], scores.argmax()) == (0, 7)


def test_squared_correlation_and_divergence():
    assert_close(rank(X, Y), [stats.pearsonr(column, Y).statistic ** 2 for column in X.T])
    expected = []
    for column in X.T:
        bins = np.argsort(np.argsort(column)) * 6 // 64
        p, q = (np.bincount(bins[k == Y], minlength=6) + 0.5 for k in (0, 1))
        expected.append((stats.entropy(p, q) + stats.entropy(q, p)) / 2)
    assert_close(rank(X, Y, "kl_divergence"), expected)


def test_a_constant_column_scores_zero_with_unequal_classes():
    for name in _ranking.RANKINGS:
        assert rank(np.full((20, 1), 4200.1), np.arange(20) < 3, name) == pytest.approx(
            0, abs=1e-15
        )


def test_keep_best():
    selector = KeepBest(2).fit(X, Y)
    assert selector.kept_.tolist() == [4, 3]
    np.testing.assert_array_equal(selector.transform(X), X[:, [3, 4]])
    assert KeepBest(99).fit(X, Y).transform(X).shape == X.shape


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_keep_best_follows_scikit_learn():
    check_estimator(KeepBest(2))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((X, np.zeros(64)), "one class"),
        ((X, np.arange(64) == 0), "too few trials.*True has 1"),
        ((X, Y[1:]), "inconsistent numbers"),
        ((X[:, :, None], Y), "dim 3"),
        ((X * np.nan, Y), "NaN"),
        ((X, Y, "best"), "unknown ranking.*'r2'"),
    ],
)
def test_bad_input_is_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        rank(*arguments)


@pytest.mark.parametrize("name", ["mutual_information", "kl_divergence"])
def test_ties_do_not_hide_a_perfect_column(name):
    y = np.arange(24) >= 4
    assert rank(np.column_stack([y, ~y]), y, name).min() > 0.4
