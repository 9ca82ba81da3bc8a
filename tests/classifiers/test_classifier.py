import pickle

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import BaggingClassifier, RandomForestClassifier
from sklearn.linear_model import LinearRegression, LogisticRegression, Perceptron, RidgeClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MaxAbsScaler, MinMaxScaler, RobustScaler, StandardScaler
from sklearn.svm import SVC, LinearSVC, NuSVC
from sklearn.utils.estimator_checks import parametrize_with_checks
from support import AWKWARD_COUNTS, assert_close, noise

from ranvier.classifiers import Classifier
from ranvier.classifiers._presets import PRESETS

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")

NATIVE = [
    *PRESETS,
    LinearDiscriminantAnalysis(),
    make_pipeline(MinMaxScaler((-1, 1)), SVC(kernel="poly", degree=5, gamma=0.3, coef0=0.5)),
    make_pipeline(RobustScaler(), NuSVC(nu=0.3)),
    make_pipeline(StandardScaler(), SVC(kernel="sigmoid")),
    make_pipeline(MaxAbsScaler(), StandardScaler(with_std=False), LinearSVC()),
    make_pipeline(StandardScaler(with_mean=False), "passthrough", RidgeClassifier()),
    LogisticRegression(fit_intercept=False),
    KNeighborsClassifier(4),
    SVC(decision_function_shape="ovo"),
    make_pipeline(MinMaxScaler(), Classifier("cubic_svm")),
    BaggingClassifier(KNeighborsClassifier(3), 5, max_features=0.6, bootstrap=False),
    *(
        MLPClassifier((33, 5), activation=activation, max_iter=30, random_state=0)
        for activation in ("relu", "logistic", "identity")
    ),
]
THROUGH_PYTHON = [
    RandomForestClassifier(5, random_state=0),
    Perceptron(),
    make_pipeline(PCA(3), SVC()),
    make_pipeline(MinMaxScaler(clip=True), SVC()),
    SVC(break_ties=True),
    KNeighborsClassifier(p=1),
    BaggingClassifier(KNeighborsClassifier(1), random_state=0),
]


def overlapping_classes(n_classes, n_features, n=150):
    """Training rows, their labels and new rows, with enough overlap to test close calls."""
    y = np.arange(2 * n) % n_classes
    X = noise(n_classes, n_features, seed=1)[y] + noise(2 * n, n_features)
    X = X * np.linspace(0.5, 4, n_features) + 3
    return X[:n], np.array([f"class {k}" for k in y[:n]]), X[n:]


def assert_same_as_scikit_learn(classifier, X):
    model = classifier.estimator_
    np.testing.assert_array_equal(classifier.predict(X), model.predict(X))
    for method in ("predict_proba", "decision_function"):
        assert hasattr(classifier, method) == hasattr(model, method)
        if hasattr(model, method):
            assert_close(getattr(classifier, method)(X), getattr(model, method)(X), 1e-6)
    confidence = classifier.confidence(X)
    assert np.all((confidence >= 0) & (confidence <= 1))
    if hasattr(model, "predict_proba"):
        assert_close(confidence, model.predict_proba(X).max(axis=1), 1e-6)


@pytest.mark.parametrize("n_classes", [2, 3, 11])
@pytest.mark.parametrize("estimator", NATIVE, ids=lambda estimator: str(estimator)[:40])
def test_native_models_match_scikit_learn(level, estimator, n_classes):
    X, y, new = overlapping_classes(n_classes, 13)
    classifier = Classifier(estimator).fit(X, y)
    assert classifier.is_native_
    assert_same_as_scikit_learn(classifier, np.vstack([new, X[:7]]))
    one_by_one = [classifier.confidence(row[None])[0] for row in new]
    np.testing.assert_array_equal(one_by_one, classifier.confidence(new))


@pytest.mark.parametrize("name", ["lda", "cubic_svm", "gaussian_svm", "weighted_neighbors"])
def test_awkward_sizes(level, name):
    for size in AWKWARD_COUNTS:
        X, y, new = overlapping_classes(3, size, n=20 + size)
        assert_same_as_scikit_learn(Classifier(name).fit(X, y), new)
    X, y, new = overlapping_classes(35, 4, n=140)
    assert_same_as_scikit_learn(Classifier(name).fit(X, y), new)


@pytest.mark.parametrize("estimator", THROUGH_PYTHON, ids=lambda estimator: str(estimator)[:40])
def test_other_models_run_through_python(estimator):
    X, y, new = overlapping_classes(4, 6)
    classifier = Classifier(estimator).fit(X, y)
    assert not classifier.is_native_
    assert_same_as_scikit_learn(classifier, new)


def test_a_subclass_keeps_its_own_predictions():
    class Contrary(SVC):
        def predict(self, X):
            return super().predict(-X)

    X, y, new = overlapping_classes(3, 4)
    assert_same_as_scikit_learn(Classifier(Contrary()).fit(X, y), new)


def test_wrapping_and_the_shape_of_scores_leave_confidence_alone():
    X, y, new = overlapping_classes(5, 6)
    expected = Classifier(SVC()).fit(X, y).confidence(new)
    for same in (Classifier(SVC()), SVC(decision_function_shape="ovo")):
        np.testing.assert_array_equal(Classifier(same).fit(X, y).confidence(new), expected)


def test_svm_confidence_follows_the_margin():
    X, y, new = overlapping_classes(2, 5)
    classifier = Classifier("gaussian_svm").fit(X, y)
    margin = np.abs(classifier.estimator_.decision_function(new))
    assert_close(classifier.confidence(new), 1 / (1 + np.exp(-2 * margin)))


@pytest.mark.parametrize("name", ["cubic_svm", "nearest_neighbor"])
def test_overflow_is_never_confident(name):
    X, y, _ = overlapping_classes(3, 4)
    assert Classifier(name).fit(X, y).confidence(np.full((1, 4), 1e200)) == 0


def test_from_fitted_pickle_and_threads(threads):
    X, y, _ = overlapping_classes(5, 20, n=400)
    model, new = SVC().fit(X, y), 3 * noise(3001, 20)
    classifier = pickle.loads(pickle.dumps(Classifier.from_fitted(model)))
    assert classifier.is_native_
    assert_same_as_scikit_learn(classifier, new)
    threads(1)
    alone = classifier.decision_function(new)
    threads(3)
    np.testing.assert_array_equal(classifier.decision_function(new), alone)


def test_bad_input_names_the_cause():
    X, y, new = overlapping_classes(3, 4)
    with pytest.raises(ValueError, match="unknown classifier 'svm'; choose from 'lda'"):
        Classifier("svm").fit(X, y)
    with pytest.raises(TypeError, match="not a classifier"):
        Classifier(LinearRegression()).fit(X, np.arange(len(X)) % 2)
    with pytest.raises(ValueError, match="one class"):
        Classifier().fit(X, ["rest"] * len(X))
    with pytest.raises(ValueError, match="10 neighbours, but has only 6"):
        Classifier("weighted_neighbors").fit(X[:6], y[:6])
    classifier = clone(Classifier()).fit(X, y)
    with pytest.raises(ValueError, match="one class"):
        classifier.fit(X[:, :2], ["rest"] * len(X))
    assert len(classifier.predict(new.tolist())) == len(new)
    with pytest.raises(ValueError, match="masked"):
        classifier.predict(np.ma.masked_greater(new, 3))
    with pytest.raises(ValueError, match=r"3 features.*expecting 4"):
        classifier.predict(new[:, :3])
    new[9, 2] = np.nan
    with pytest.raises(ValueError, match=r"X\[9, :\] holds NaN"):
        classifier.predict(new)


def as_scikit_learns_own(classifier):
    """Its SVC fails this check too, since libsvm stops short of the optimum."""
    is_svm = classifier.estimator == "gaussian_svm"
    return {"check_sample_weight_equivalence_on_dense_data": "libsvm's tolerance"} if is_svm else {}


@pytest.mark.filterwarnings("ignore")
@parametrize_with_checks(
    [Classifier(), Classifier("gaussian_svm")], expected_failed_checks=as_scikit_learns_own
)
def test_scikit_learn_conventions(estimator, check):
    check(estimator)


@pytest.mark.parametrize("name", ["linear_svm", "cubic_svm", "gaussian_svm"])
def test_columns_that_were_equal_in_training_may_differ_later(level, name):
    X, y = noise(90, 6), np.arange(90) % 3
    X[:, 3], X[:, 5] = 30 * X[:, 0], X[:, 0] / 7
    model, unseen = (
        Classifier(name).fit(X + y[:, None] * [0, 1, 1, 0, 1, 0], y),
        noise(11, 6, seed=1),
    )
    assert_close(model.decision_function(unseen), model.estimator_.decision_function(unseen))
