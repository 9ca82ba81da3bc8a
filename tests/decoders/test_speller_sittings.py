"""The speller's evidence, and its use by other people. The signal is simulated."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats
from sklearn.metrics import roc_auc_score

import ranvier as rv
from ranvier import _core
from ranvier.decoders import Flashes, P300Speller
from ranvier.simulate._eeg import background, p300

FS = 100
GRID = [[0, 1, 2], [3, 4, 5], [0, 3], [1, 4], [2, 5]]


def evidence(scores, codes, separation, averages=False):
    """Of scores in standard deviations above the training's flashes of no target."""
    ratios = separation * (scores - separation / 2)
    found = _core.Evidence(GRID, 6, separation).of_symbols(list(codes), list(ratios), averages)
    return np.array(found)


@settings(max_examples=15)
@given(
    st.integers(1, 25), st.floats(0.2, 4), st.floats(-2, 2), st.floats(0.3, 3), st.integers(0, 99)
)
def test_the_evidence_is_the_documented_integral(n, separation, offset, spread, seed):
    rng = np.random.default_rng(seed)
    codes = rng.integers(5, size=n)
    lit = np.array([[symbol in GRID[code] for code in codes] for symbol in range(6)], float)
    scores = offset + spread * rng.standard_normal(n) + separation * lit[0]

    precision = np.linalg.inv(np.eye(n) + 1)  # of noise, and an offset that all flashes share
    along, lengths = lit @ precision @ scores, np.vecdot(lit @ precision, lit)
    explained = np.max(np.maximum(along, 0) ** 2 / np.maximum(lengths, 1e-300))
    variance = max((20 + scores @ precision @ scores - explained) / (18 + n), 1)
    d = np.linspace(0, 4 * separation + 10, 20001)[:, None]
    prior = stats.truncnorm.pdf(d, -1 / 0.3, np.inf, separation, 0.3 * separation)
    ratios = np.exp((d * along - d**2 * lengths / 2) / variance)
    expected = np.log(integrate.simpson(prior * ratios, x=d[:, 0], axis=0))
    np.testing.assert_allclose(evidence(scores, codes, separation), expected, atol=1e-4)


@pytest.mark.parametrize("averages", [False, True])
@pytest.mark.parametrize("score", [-1e90, -50, 0, 50, 1e90])
def test_the_evidence_is_finite_for_any_scores(score, averages):
    assert np.isfinite(evidence(np.array([score, 0, 1, 2, -score]), range(5), 2, averages)).all()


def person(number, n_letters, seed=0, attends=True):
    """Each has their own delay of the response, and gains of the channels."""
    rng = np.random.default_rng([number, seed])
    codes = np.concatenate([rng.permutation(6) + 1 for _ in range(10 * n_letters)])
    is_target = (codes == np.repeat(rng.integers(1, 7, n_letters), 60)) & attends
    epochs = background(rng, (len(codes), 4, 180), FS)[..., 100:]
    delay = [-0.01, 0, 0.01, 0.09][number]
    epochs[is_target] += 1.5 * p300(4, np.arange(80) / FS - delay)
    gains = np.random.default_rng(number).lognormal(0, 0.3, (4, 1)) * [1, 30, 1, 1e-6][number]
    return gains * epochs, is_target, codes


@pytest.fixture(scope="module")
def pooled():
    epochs, is_target, _ = map(np.concatenate, zip(*(person(n, 4) for n in range(3)), strict=True))
    return P300Speller(FS, ["ABCDEF"], "single").fit(
        epochs, is_target, groups=np.repeat(range(3), 240)
    )


def letters(speller, epochs, codes):
    marks = [(80 * k, code) for k, code in enumerate(codes)]
    stream = speller.stream(confidence=None, repetitions=(1, 10), pause=0, reject=0.5)
    return [letter.label for letter in stream.push(np.hstack(epochs), marks)]


def test_a_letter_or_two_improve_other_peoples_speller(pooled, tmp_path):
    (own, own_targets, _), (epochs, is_target, codes) = person(3, 2), person(3, 10, seed=1)
    before = pooled.decision_function(epochs)
    assert set(letters(pooled, epochs, codes)) == {None}  # they are in other units

    unlabelled = pooled.recalibrate(own)
    labelled = pooled.recalibrate(own, np.where(own_targets, "Target", "NonTarget"))
    aucs = [roc_auc_score(is_target, s.decision_function(epochs)) for s in (unlabelled, labelled)]
    assert 0.55 < aucs[0] < aucs[1] - 0.05
    rv.save(labelled, tmp_path / "own.rvm")
    meant = ["ABCDEF"[code - 1] for code in codes[is_target][::10]]
    assert letters(rv.load(tmp_path / "own.rvm"), epochs, codes) == meant
    np.testing.assert_array_equal(pooled.decision_function(epochs), before)


@pytest.mark.parametrize("gain", [0.5, 1, 3])
def test_it_stays_quiet_while_nobody_attends(pooled, gain):
    speller = pooled.recalibrate(person(0, 2)[0])
    epochs, _, codes = person(0, 30, seed=2, attends=False)
    # Every flash now looks half like a target, as on a day with a stronger response to them all.
    epochs = gain * (epochs + 0.7 * p300(4, np.arange(80) / FS))
    assert sum(label is not None for label in letters(speller, epochs, codes)) <= 2


def test_flashes_bring_their_labels_if_they_have_them():
    flashes = Flashes(rv.simulate.spelling("AB", fs=FS, n_channels=3))
    speller = P300Speller(FS).fit(flashes.epochs)
    data = flashes.epochs.data
    of_codes = rv.Epochs(data, flashes.codes, FS, flashes.epochs.channel_names, units="µV")
    for given_epochs, labels in [(flashes.epochs, flashes.is_target), (of_codes, None)]:
        np.testing.assert_array_equal(
            speller.recalibrate(given_epochs).decision_function(data),
            speller.recalibrate(data, labels).decision_function(data),
        )


def test_what_is_wrong_with_a_recalibration_is_named(pooled):
    epochs, is_target, codes = person(0, 1)
    with pytest.raises(ValueError, match=r"none of \[True\]"):
        pooled.recalibrate(epochs, np.zeros(60, bool))
    with pytest.raises(ValueError, match="is_target must be"):
        pooled.recalibrate(epochs, codes)
    with pytest.raises(ValueError, match="train it again"):
        rv.load(Path(__file__).parent / "saved" / "speller_default_v1.rvm").recalibrate(epochs)
    published = P300Speller(FS, recipe="published_joined", n_averaged=2).fit(epochs, is_target)
    with pytest.warns(UserWarning, match="only a linear classifier"):
        published.recalibrate(epochs, is_target)
