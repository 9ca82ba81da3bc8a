import json

import numpy as np
import pytest
from support import eeg

import ranvier as rv


@pytest.fixture
def days(tmp_path):
    """Simulated imagery, whose gains differ from file to file."""
    for day, gains in enumerate([[1, 1, 1], [2, 0.5, 1], [0.3, 3, 1]]):
        X, y = eeg.simulated(n_epochs=30, n_channels=3, seed=day)
        events = [rv.Event(float(k), "ab"[label], duration=1.0) for k, label in enumerate(y)]
        data = np.hstack(X) * np.array(gains)[:, None]
        rv.write(rv.Recording(data, 160, events=events, units="µV"), tmp_path / f"{day}.bdf")
    rv.write(rv.Recording(data, 160, units="µV"), tmp_path / "bare.bdf")


def accuracy(output):
    heading, _, row = output.splitlines()[:3]
    return float(row.split()[heading.split().index("accuracy")])


def test_imagery_on_another_day(ranvier, days):
    span = "--start 0 --stop 1"
    ranvier(f"train motor_imagery 0.bdf 1.bdf --sittings {span} -o old.rvm")
    assert accuracy(ranvier(f"evaluate old.rvm 2.bdf {span}")) < 0.8
    for source, said in [
        (f"2.bdf {span}", "30 labelled"),
        (f"2.bdf {span} --no-labels", "30 unlabelled"),
        ("bare.bdf", "30 unlabelled"),
    ]:
        assert said in ranvier(f"recalibrate old.rvm {source} -o new.rvm --overwrite")
        assert accuracy(ranvier(f"evaluate new.rvm 2.bdf {span}")) > 0.9
    assert "with_labels" in ranvier(f"evaluate old.rvm 2.bdf {span} --recalibrate")

    lines = ranvier("run old.rvm replay:2.bdf,speed=inf --recenter 5 --overflow wait").splitlines()
    offline = rv.load("old.rvm").stream(recenter=5).push(rv.read("2.bdf"))
    assert json.loads(lines[-1])["confidence"] == pytest.approx(offline[-1].confidence, abs=1e-3)

    assert "from a file" in ranvier("recalibrate old.rvm simulate:eyes -o live.rvm", 1)
    assert "ring of channels" in ranvier("recalibrate old.rvm 2.bdf --ring -o ring.rvm", 1)
    assert "takes no --sittings" in ranvier("train erp 0.bdf --sittings -o erp.rvm", 1)


def test_a_speller_of_other_people(ranvier, tmp_path):
    for seed, gain in enumerate([1, 2, 40]):
        recording = rv.simulate.spelling("AB", fs=100, n_channels=3, seed=seed)
        recording.data *= gain
        rv.write(recording, tmp_path / f"{seed}.bdf")
    ranvier("train speller 0.bdf 1.bdf --sittings -o theirs.rvm")
    assert "240 labelled" in ranvier("recalibrate theirs.rvm 2.bdf -o own.rvm")
    assert rv.load("own.rvm").spell_text(rv.decoders.Flashes(recording)) == "AB"
    assert "240 unlabelled" in ranvier("recalibrate theirs.rvm 2.bdf --no-labels -o other.rvm")
