import numpy as np
import pytest
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import VotingClassifier
from sklearn.model_selection import cross_val_score
from support import assert_close, eeg

from ranvier import decoders
from ranvier.classifiers import Classifier
from ranvier.classifiers._presets import PRESETS

X, Y = eeg.simulated(n_channels=4)
NEW, NEW_Y = eeg.simulated(n_channels=4, seed=1)
DECODERS = [
    decoders.GestureDecoder(160),
    decoders.GestureDecoder(160, reducer="mean"),
    decoders.MotorImageryDecoder(160),
    decoders.MotorImageryDecoder(160, features="csp"),
    decoders.ErpDecoder(160),
    decoders.EyeMovementDecoder(160, classifier="lda"),
    decoders.ConnectivityDecoder(
        160, "pearson", timing="lag_only", pairs=[(0, 1)], classifier="lda"
    ),
]


@pytest.mark.parametrize("decoder", DECODERS, ids=lambda decoder: type(decoder).__name__)
def test_no_weight_is_no_trial_and_weight_draws_the_decision(decoder):
    weights = (np.arange(40) >= 8).astype(float)
    mislabelled = np.where(weights > 0, Y, 1 - Y)
    found = clone(decoder).fit(X, mislabelled, sample_weight=weights).predict_proba(NEW)
    assert_close(found, clone(decoder).fit(X[8:], Y[8:]).predict_proba(NEW), 1e-6)

    noise = np.random.default_rng(0).standard_normal((80, 4, 160))
    light, heavy = (
        clone(decoder)
        .fit(noise[:40], Y, sample_weight=np.where(Y, weight, 1))
        .predict_proba(noise[40:])
        for weight in (0.2, 5.5)
    )
    assert heavy[:, 1].mean() > light[:, 1].mean() + 0.05


@pytest.mark.parametrize("name", PRESETS)
def test_every_classifier_follows_the_heavier_of_two_labels(name):
    points = np.repeat([[0.0, 0], [3, 3]], 30, axis=0) + np.random.default_rng(0).random((60, 2))
    sides = np.repeat([0, 1], 30)
    both, labels = np.vstack([points, points + 0.01]), np.concatenate([1 - sides, sides])
    classifier = Classifier(name).fit(both, labels, np.repeat([0.001, 1.3], 60))
    assert classifier.score(points, sides) > 0.9


@pytest.mark.parametrize(
    ("weights", "cause"),
    [(np.ones(39), "each of 40 trials"), (-np.ones(40), "0 or more"), (Y, "one class")],
)
def test_bad_weights_are_named(weights, cause):
    for decoder in DECODERS[::2]:
        with pytest.raises(ValueError, match=cause):
            clone(decoder).fit(X, Y, sample_weight=weights)


def test_gestures_in_scikit_learns_scores_and_ensembles():
    decoder = decoders.GestureDecoder(160)
    assert cross_val_score(decoder, X, Y, scoring="roc_auc", cv=2).min() > 0.9
    voters = [("a", decoder), ("b", clone(decoder).set_params(features="mav"))]
    for model in (CalibratedClassifierCV(decoder, cv=2), VotingClassifier(voters, voting="soft")):
        assert model.fit(X, Y, sample_weight=np.ones(40)).score(NEW, NEW_Y) > 0.9
