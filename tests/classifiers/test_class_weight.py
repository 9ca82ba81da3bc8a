import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import GaussianNB

from ranvier.classifiers import Classifier
from ranvier.classifiers._presets import PRESETS


def clouds(counts, seed):
    labels = np.repeat(["common", "middling", "rare"], counts)
    centers = np.repeat([[0, 0], [2, 2], [-1.5, -1.5]], counts, axis=0)
    return centers + np.random.default_rng(seed).standard_normal(centers.shape), labels


@pytest.mark.parametrize("estimator", [*PRESETS, GaussianNB()], ids=str)
def test_balancing_finds_more_of_the_rare_class(estimator):
    (X, y), (new, truth) = clouds([300, 60, 10], 0), clouds([100, 100, 100], 1)
    plain, balanced = (Classifier(estimator, class_weight=w).fit(X, y) for w in (None, "balanced"))
    rare = new[truth == "rare"]
    assert balanced.score(rare, ["rare"] * 100) > plain.score(rare, ["rare"] * 100) + 0.15
    assert balanced.score(new, truth) > plain.score(new, truth)
    np.testing.assert_array_equal(balanced.predict(new), balanced.estimator_.predict(new))


@pytest.mark.parametrize(
    ("estimator", "class_weight", "cause"),
    [
        ("lda", "equal", "unknown class_weight 'equal'"),
        ("lda", {"absent": 2}, "unknown class in class_weight 'absent'"),
        ("lda", {"rare": 0}, "weight must be positive"),
        (LogisticRegression(class_weight="balanced"), "balanced", "weighs its classes itself"),
    ],
)
def test_bad_weights_are_named(estimator, class_weight, cause):
    with pytest.raises(ValueError, match=cause):
        Classifier(estimator, class_weight=class_weight).fit(*clouds([9, 9, 9], 0))
