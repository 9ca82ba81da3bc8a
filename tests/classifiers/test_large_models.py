"""The methods that take over for many examples, features or queries."""

from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from support import assert_close, noise

from ranvier._base.compiled.models import Neighbors, Network
from ranvier.classifiers import Classifier


def assert_votes_as_brute_force(points, queries, k, subspaces=()):
    """Each point is its own class, modulo a prime, so that a wrong neighbour shows."""
    labels, n_features = np.arange(len(points)) % 101, points.shape[1]
    native = Neighbors(
        center=np.zeros(n_features),
        scale=np.ones(n_features),
        n_classes=101,
        points=points,
        labels=labels,
        k=k,
        weigh_by_distance=False,
        subspaces=subspaces,
    ).native
    expected = np.zeros((len(queries), 101))
    for columns in subspaces or [slice(None)]:
        for votes, query in zip(expected, queries, strict=True):
            squares = np.sum((points - query)[:, columns] ** 2, axis=1)
            votes += np.bincount(labels[np.argsort(squares, kind="stable")[:k]], minlength=101)
    scores = native.classify(queries)[2]
    assert_close(scores, expected / expected.sum(axis=1, keepdims=True))
    np.testing.assert_array_equal(native.label(queries), scores.argmax(axis=1))
    np.testing.assert_array_equal([native.classify(row[None])[2][0] for row in queries], scores)


@settings(max_examples=15)
@given(
    st.sampled_from([1, 2, 63, 64, 65, 300, 1700]),
    st.sampled_from([1, 2, 3, 9, 97, 200]),
    st.sampled_from([1, 2, 5, 17, 70]),
    st.sampled_from([0, 1e9]),
    st.integers(0, 1000),
)
def test_of_equally_near_points_the_earlier_count(level, n, n_features, k, offset, seed):
    # Whole numbers give exact distances and many ties.
    points = np.round(2 * noise(n + 13, n_features, seed=seed)) + offset
    assert_votes_as_brute_force(points[13:], points[:13], min(k, n))


@pytest.mark.parametrize(
    ("n", "k"), [(8, 1), (9, 1), (10, 10), (80, 10), (81, 10), (128, 40), (129, 40)]
)
def test_either_side_of_the_screen(level, n, k):
    points = np.round(2 * noise(n + 13, 7))
    assert_votes_as_brute_force(points[13:], points[:13], k)
    assert_votes_as_brute_force(noise(n, 401), noise(31, 401, seed=1), k)


@pytest.mark.parametrize(("n", "n_features"), [(703, 2), (704, 2), (3000, 4), (500, 130)])
def test_either_side_of_the_tree(level, n, n_features):
    assert_votes_as_brute_force(noise(n, n_features), 2 * noise(31, n_features, seed=1), 3)


@pytest.mark.parametrize("n_features", [2, 20])
def test_points_that_float_cannot_tell_apart(level, n_features):
    points, queries = noise(800, n_features), noise(7, n_features, seed=1)
    far = np.where(np.arange(800) % 2, 1e7, -1e7)[:, None]
    assert_votes_as_brute_force(points + far, queries + 1e7, 3)
    assert_votes_as_brute_force(np.vstack([points, np.full(n_features, 1e40)]), queries, 3)
    assert_votes_as_brute_force(np.ones_like(points), queries, 3)
    for scale in (1e-120, 1e-40, 1e40, 1e120):
        assert_votes_as_brute_force(scale * points, scale * queries, 3)


def test_a_query_beyond_the_range_of_float_ties_with_every_point(level):
    assert_votes_as_brute_force(noise(99, 5), np.full((1, 5), 1e60), 4)


def test_subspaces(level):
    points = np.round(3 * noise(313, 12))
    assert_votes_as_brute_force(points[13:], points[:13], 2, [[0, 5, 3], [11, 1, 2], [4, 4, 7]])


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("sizes", [(7, 2), (256, 9), (400, 3), (97, 200, 33, 5)], ids=str)
def test_wide_networks_in_any_layout(level, sizes, dtype):
    weights = [noise(m, n, seed=m) / n**0.5 for n, m in pairwise(sizes)]
    biases = [noise(len(w)) for w in weights]
    center, scale = noise(sizes[0]), np.linspace(1, 3, sizes[0])
    native = Network(
        center=center,
        scale=scale,
        n_classes=sizes[-1],
        weights=weights,
        biases=biases,
        activation="relu",
    ).native
    X = noise(2 * sizes[0], 107, dtype=dtype).T[::-1, ::2]
    inputs = (X - center) / scale
    for w, b in zip(weights, biases, strict=True):
        logits = inputs @ w.T + b
        inputs = np.maximum(logits, 0)
    labels, confidences, scores = native.classify(X)
    assert_close(scores, logits)
    assert_close(confidences, np.exp(logits).max(axis=1) / np.exp(logits).sum(axis=1))
    np.testing.assert_array_equal(labels, logits.argmax(axis=1))
    np.testing.assert_array_equal(native.label(X), labels)
    alone = [native.classify(row.astype(float)[None])[2][0] for row in X]
    np.testing.assert_array_equal(alone, scores)
    X[101, -1] = np.inf
    for call in (native.classify, native.label):
        with pytest.raises(ValueError, match=r"X\[101, :\] holds NaN"):
            call(X)


@cache
def unequal_classes(n_features, n_classes):
    y = np.array(list("aabac" if n_classes == 3 else "aabab") * 12)
    X = noise(60, n_features) * np.linspace(0.1, 9, n_features) + 1e3 + (y == "b")[:, None]
    X[:, 1] = 7
    return X, y


@pytest.mark.parametrize(("n_features", "n_classes"), [(199, 3), (200, 2), (200, 3), (1001, 2)])
def test_the_named_lda_is_scikit_learns(n_features, n_classes):
    X, y = unequal_classes(n_features, n_classes)
    theirs = make_pipeline(StandardScaler(), LinearDiscriminantAnalysis("lsqr", 0.1)).fit(X, y)
    ours, new = Classifier("lda").fit(X, y), X + noise(*X.shape, seed=1)
    assert ours.is_native_
    for model in (ours, ours.estimator_):
        assert_close(model.decision_function(new), theirs.decision_function(new), 1e-9)
        np.testing.assert_array_equal(model.predict(new), theirs.predict(new))
    if n_features <= 1000:
        assert_close(ours.estimator_[-1].covariance_, theirs[-1].covariance_)


def test_the_named_lda_needs_more_examples_than_classes():
    with pytest.raises(ValueError, match="more than the number of classes"):
        Classifier("lda").fit(noise(3, 300), [0, 1, 2])
