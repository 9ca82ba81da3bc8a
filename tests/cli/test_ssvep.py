import io
import json
from importlib.util import find_spec

import pytest

import ranvier as rv
from ranvier._base import clock
from ranvier.realtime._flicker_window import FlickerWindow
from ranvier.realtime._outputs import JsonLines
from ranvier.realtime._presenting import present

needs_pygame = pytest.mark.skipif(not find_spec("pygame"), reason="pygame is not installed")


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """Two turns each at 8.2 Hz, 13 Hz and rest."""
    path = tmp_path_factory.mktemp("ssvep") / "a.bdf"
    rv.realtime.record("simulate:ssvep,speed=inf,attend=8.2+13", path, duration=32)
    return path.read_bytes()


@pytest.fixture
def recorded(recording, tmp_path):
    (tmp_path / "a.bdf").write_bytes(recording)


@pytest.fixture
def agreed(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("y\n"))
    monkeypatch.setattr("ranvier.realtime._window._SIZE", (120, 100))


def accuracy(output):
    heading, _, row = output.splitlines()[:3]
    return float(row.split()[heading.split().index("accuracy")])


def labels_by_second(output):
    decisions = map(json.loads, output.splitlines())
    return {decision["sample"] / 256: decision["label"] for decision in decisions}


@needs_pygame
def test_record_train_evaluate_and_replay(ranvier, stepped_clock, agreed):
    stepped_clock(2)
    cues = "--protocol ssvep --classes 8.57,12,rest --repetitions 5 --seed 0"
    ranvier(f"record simulate:ssvep,speed=20 a.bdf {cues}")
    assert "(12 Hz 5, 8.57 Hz 5, rest 5)" in ranvier("train ssvep a.bdf -o a.rvm")
    assert "frequencies=[8.57, 12.0], fs=256.0)\nClasses: 12 Hz, 8.57 Hz" in ranvier("info a.rvm")
    assert accuracy(ranvier("evaluate ssvep a.bdf")) > 0.9
    assert accuracy(ranvier("evaluate a.rvm a.bdf --per window --stop 3")) > 0.9
    replayed = labels_by_second(ranvier("run a.rvm replay:a.bdf,speed=inf"))
    assert set(replayed.values()) == {"8.57 Hz", "12 Hz", "rest"}


def test_a_model_from_no_labels_on_lights_of_your_own(ranvier, recorded):
    assert "for 8.2 Hz, 13 Hz" in ranvier("train ssvep a.bdf --no-labels -o a.rvm")
    assert "no rest class" in ranvier("evaluate a.rvm a.bdf", status=1)
    assert accuracy(ranvier("evaluate a.rvm a.bdf --classes '8.2 Hz,13 Hz'")) == 1
    ranvier("train ssvep a.bdf --no-labels --set frequencies=9,11 --stop 3.5 -o b.rvm")
    assert rv.load("b.rvm").window_size_ == 3 * 256
    output = ranvier("run b.rvm simulate:ssvep,speed=inf,attend=11+9 --no-window --duration 11")
    assert [labels_by_second(output)[second] for second in (5.5, 10.5)] == [11, 9]


@needs_pygame
def test_run_flickers_frames_its_decision_and_stops_its_outputs(
    ranvier, recorded, agreed, stepped_clock, monkeypatch
):
    ranvier("train ssvep a.bdf -o a.rvm")
    shown, halts = [], []
    draw = FlickerWindow._draw_targets
    monkeypatch.setattr(
        FlickerWindow, "_draw_targets", lambda self, cue: (shown.append(cue), draw(self, cue))
    )
    monkeypatch.setattr(JsonLines, "_halt", lambda self: halts.append(self))
    stepped_clock(2)

    def present_to_the_end(cues, window, acquisition):
        clock.wait(acquisition.stopping, 0)  # so that the clock runs on once the source has ended
        present(cues, window, acquisition)

    monkeypatch.setattr("ranvier.realtime._beside_loop.present", present_to_the_end)
    # With so small a buffer, the frames cannot run ahead of the decoding.
    options = "--overflow wait --buffer 0.001 --duration 6"
    output = ranvier(f"run a.rvm simulate:ssvep,speed=5,attend=13 {options}")
    assert labels_by_second(output)[5] == "13 Hz"
    assert all(cue.flickers and cue.targets == [8.2, 13] for cue in shown)
    assert {None, 13} <= {cue.marked for cue in shown}
    assert len(halts) == 1


@needs_pygame
def test_with_no_screen_run_names_the_way_out(ranvier, recorded, monkeypatch):
    ranvier("train ssvep a.bdf -o a.rvm")
    monkeypatch.setenv("SDL_VIDEODRIVER", "absent")
    assert "use --no-window" in ranvier("run a.rvm simulate:ssvep", status=1)


def test_misuse_is_explained(ranvier, recorded):
    for line, message in [
        ("train ssvep a.bdf --classes '8.2 Hz=1,13 Hz=2' -o b.rvm", "do not look like frequencies"),
        ("train ssvep a.bdf --set frequencies=8,13 -o b.rvm", "looks like 8 Hz"),
        ("train ssvep a.bdf --no-labels --stop 90 -o b.rvm", "does not fit the 32 s"),
        ("train erp a.bdf --no-labels -o b.rvm", "takes no --no-labels"),
    ]:
        assert message in ranvier(line, status=1)
    ranvier("train erp a.bdf -o erp.rvm")
    assert "takes no --no-window" in ranvier("run erp.rvm simulate:ssvep --no-window", status=1)
