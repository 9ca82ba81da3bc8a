import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.base import clone
from support import assert_close, eeg

from ranvier import spatial

X, Y = eeg.simulated()
OTHERS = {"others": [eeg.simulated(seed=1)]}
ESTIMATORS = [
    (spatial.CSP(), {}),
    (spatial.CSP(normalize=False, shrinkage="oas"), {}),
    (spatial.RegularizedCSP(), OTHERS),
    (spatial.CompositeCSP(), OTHERS),
    (spatial.FilterBankCSP(160, [(8, 12), (12, 20)]), {}),
    (spatial.TangentSpace(), {}),
    (spatial.TangentSpace(n_copies=2, lag=3), {}),
    (spatial.Xdawn(2), {}),
]


@pytest.mark.parametrize(("estimator", "options"), ESTIMATORS, ids=lambda value: str(value)[:30])
@settings(max_examples=5)
@given(st.integers(0, 39), st.floats(3, 12), st.sampled_from([slice(None), slice(2, 3)]))
def test_a_wild_epoch_is_named_and_has_no_say(estimator, options, trial, log_size, channels):
    spoiled = X.copy()
    spoiled[trial, channels, 50:66] += 10**log_size * X.std()
    with pytest.warns(UserWarning, match=f"wild trial {trial},") as caught:
        found = clone(estimator).fit(spoiled, Y, **options).transform(X)
    assert [warning.filename for warning in caught] == [__file__]
    without = clone(estimator).fit(np.delete(X, trial, axis=0), np.delete(Y, trial), **options)
    assert_close(found, without.transform(X), 1e-9)


@pytest.mark.parametrize("n_epochs", [40, 8200])
@pytest.mark.parametrize("estimator", [spatial.CSP(), spatial.Xdawn(2)], ids=str)
def test_an_artefact_that_only_a_filter_shows(estimator, n_epochs):
    """Two channels are nearly alike, except in one epoch."""
    x, y = eeg.simulated(n_epochs=n_epochs, n_samples=32)
    x[:, 7] = x[:, 6] + 1e-5 * x[:, 7]
    x[9, 7] += 10 * np.sin(np.arange(32))
    if isinstance(estimator, spatial.Xdawn) and n_epochs > 40:
        x[:, :6] -= x[:, :6].mean(axis=0)  # so that no real response outweighs it
    with pytest.warns(UserWarning, match="wild trial 9,"):
        clone(estimator).fit(x, y)


def test_another_persons_wild_epoch_is_named_as_theirs():
    theirs, labels = eeg.simulated(seed=1)
    theirs[4] *= 1e3
    with pytest.warns(UserWarning, match=r"wild trial 4 of others\[0\]"):
        spatial.CompositeCSP().fit(X, Y, others=[(theirs, labels)])


def test_a_loud_class_is_not_wild_and_a_target_need_not_be_one():
    is_loud = np.arange(40) < 8
    x = np.where(is_loud[:, None, None], 100, 1) * X
    for estimator in (spatial.CSP(), spatial.TangentSpace(), spatial.Xdawn()):
        assert estimator.fit(x, is_loud).rank_ == 8
    assert spatial.TangentSpace().fit(X, np.linspace(0, 1, 40)).rank_ == 8


def test_delayed_copies():
    stacked = np.hstack([X[..., :-4], X[..., 2:-2], X[..., 4:]])
    found = spatial.TangentSpace(n_copies=3, lag=2).fit_transform(X)
    assert_close(found, spatial.TangentSpace().fit_transform(stacked))
    with pytest.raises(ValueError, match="too short for 3 copies"):
        spatial.TangentSpace(n_copies=3, lag=80).fit(X)
