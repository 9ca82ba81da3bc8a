import numpy as np
import pytest
from scipy.optimize import approx_fprime
from sklearn.datasets import make_circles
from sklearn.neural_network import MLPClassifier
from support import assert_close, noise

from ranvier.classifiers import Classifier
from ranvier.classifiers._network import SquaredErrorNetwork, error_and_gradient, layers


def test_it_descends_the_squared_error_of_scikit_learns_forward_pass():
    X, y, parameters = noise(30, 4), np.arange(30) % 3, noise(5 * 10 + 11 * 3, seed=1)
    targets = np.eye(3)[y]
    reference = MLPClassifier((10,), activation="tanh").partial_fit(X, y, classes=[0, 1, 2])

    def squared_error(at):
        reference.coefs_ = [layer[:-1] for layer in layers(at, 4)]
        reference.intercepts_ = [layer[-1] for layer in layers(at, 4)]
        return np.mean((reference.predict_proba(X) - targets) ** 2)

    error, gradient = error_and_gradient(parameters, X, targets)
    assert error == pytest.approx(squared_error(parameters))
    assert_close(gradient, approx_fprime(parameters, squared_error), 1e-5)


def test_it_learns_a_boundary_that_is_not_linear():
    X, y = make_circles(400, noise=0.08, factor=0.5, random_state=0)
    assert Classifier("published_network").fit(X[:200], y[:200]).score(X[200:], y[200:]) > 0.95


def test_it_waits_100_iterations_and_keeps_the_weights_that_validated_best():
    X, y = noise(300, 3), np.arange(300) % 2
    model = SquaredErrorNetwork(random_state=0).fit(X, y)
    n_to_best = np.argmin(model.validation_errors_) + 1
    assert len(model.validation_errors_) == n_to_best + 100
    stopped_there = SquaredErrorNetwork(n_to_best, random_state=0).fit(X, y)
    np.testing.assert_array_equal(model.predict_proba(X), stopped_there.predict_proba(X))


def test_it_stops_after_500_iterations():
    model = SquaredErrorNetwork(patience=1000, random_state=0).fit(
        noise(300, 3), np.arange(300) % 2
    )
    assert len(model.validation_errors_) == 500


def test_too_few_examples_to_validate_are_named():
    with pytest.raises(ValueError, match="3 examples of some class"):
        Classifier("published_network").fit(noise(4, 2), [0, 1, 0, 1])
