"""Gestures from arrays of many electrodes."""

import json
from pathlib import Path

import numpy as np
import pytest
from support import assert_close, noise

import ranvier as rv
from ranvier._base.compiled import rebuild
from ranvier.decoders import GestureDecoder, GyroGestureDecoder
from ranvier.features import log_covariance

SAVED = Path(__file__).parent / "saved"


def simulated(n_channels, seed=0):
    return rv.simulate.gestures(2, duration=0.9, n_channels=n_channels, seed=seed)


@pytest.mark.parametrize(
    ("n_channels", "features", "groups"),
    [
        (32, None, [32]),
        (33, None, [16, 17]),
        (70, None, [23, 23, 24]),
        (40, ["log_mav", "mobility", "complexity", "log_covariance"], [40]),
    ],
)
def test_the_default_takes_a_covariance_of_each_group(n_channels, features, groups):
    stage = GestureDecoder(200, features=features).fit(*simulated(n_channels))._front.features
    x = noise(3, n_channels, 30)
    parts = np.split(x, np.cumsum(groups)[:-1], axis=1)
    expected = np.hstack([log_covariance(part, ridge=stage.ridge) for part in parts])
    assert_close(stage.native.compute(x)[:, 3 * n_channels :], expected)
    for impossible in (0, n_channels + 1):
        with pytest.raises(ValueError, match="groups of channels"):
            rebuild(stage.kind, stage.arguments | {"covariance_groups": impossible})


@pytest.fixture(scope="module")
def dense():
    return GestureDecoder(200).fit(*simulated(70))


def test_live_equals_offline(level, dense):
    trials, labels = simulated(70, seed=1)
    np.testing.assert_array_equal(dense.predict(trials[:7]), labels[:7])
    x = np.hstack(trials[:4])
    x[5, 400:] = 0
    decisions = dense.stream().push(x)
    assert [d.label for d in decisions] == dense.predict_windows(x).tolist()
    offline = dense.predict_proba_windows(x).max(axis=1)
    assert [max(d.confidence, 1 / 7) for d in decisions] == pytest.approx(offline, abs=2e-6)
    assert decisions[0].confidence > 0.9
    assert decisions[-1].confidence == 0


def test_a_saved_decoder_with_groups_decides_as_it_did():
    # Delayed copies make 36 channels of the signal that the other saved decoders take.
    signal = np.load(SAVED / "simulated_signal.npy")
    x = np.vstack([np.roll(signal, 2 * delay, axis=1) for delay in range(9)])
    expected = json.loads((SAVED / "gesture_groups_v1.json").read_text())
    decisions = rv.load(SAVED / "gesture_groups_v1.rvm").stream().push(x)
    assert [d.label for d in decisions] == expected["labels"]
    assert [d.confidence for d in decisions] == pytest.approx(expected["confidences"], abs=1e-6)


def test_training_reports_its_progress(training, capsys):
    trials, labels = training
    pairs = [(x[:6], x[6:, ::4]) for x in trials]
    for decoder, X in [(GestureDecoder(200), trials), (GyroGestureDecoder(200), pairs)]:
        shares = []
        decoder.fit(X, labels, progress=shares.append)
        assert shares == sorted(shares)
        assert shares[0] < 0.1
        assert shares[-1] == 1
    assert capsys.readouterr().err == ""
    GestureDecoder(200).fit(trials[:7], labels[:7], progress=True)
    assert "Training" in capsys.readouterr().err
