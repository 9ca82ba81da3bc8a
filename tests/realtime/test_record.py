import os
import select
import sys
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from support import noise
from support.sources import Scripted

import ranvier as rv
from ranvier._io.edf import scaling
from ranvier.devices import Block
from ranvier.realtime import protocol, record

X = (30 * noise(8, 1000)).round()


def test_losses_and_events_are_recorded_up_to_a_failure(tmp_path):
    steps = [
        X[:, :330],
        Block(X[:, 330:], None, lost=50, events=[rv.Event(0.1, "go")]),
        OSError("unplugged"),
    ]
    with (
        pytest.warns(UserWarning, match="losing"),
        pytest.raises(ConnectionError, match="unplugged"),
    ):
        record(Scripted(steps, units="µV"), tmp_path / "a.edf", reconnect=0)
    with pytest.warns(UserWarning, match="gap"):
        found = rv.read(tmp_path / "a.edf")
    np.testing.assert_array_equal(found.data, X)
    assert (found.gaps, found.events) == ([rv.Gap(330, 0.25)], [rv.Event(1.75, "go")])


def test_a_duration_is_exact_and_clipping_is_told(tmp_path):
    with pytest.warns(UserWarning, match="clipped"):
        report = record(Scripted([X, X * 1000, X], units="µV"), tmp_path / "a.edf", duration=7.25)
    assert report.samples == rv.read(tmp_path / "a.edf").data.shape[1] == 1450


def test_a_file_is_replaced_only_when_asked_and_all_is_ready(tmp_path):
    path, source = tmp_path / "a.bdf", Scripted([X])
    path.write_text("precious")
    with pytest.raises(FileExistsError):
        record(source, path)
    with pytest.raises(FileNotFoundError):
        record(f"replay:{tmp_path}/absent.edf", path, overwrite=True)
    assert (path.read_text(), source.log) == ("precious", [])
    record(source, path, overwrite=True)
    assert rv.read(path).duration == 5


@pytest.mark.parametrize(
    ("name", "n_classes"),
    [("hands", 3), ("hands_feet_tongue", 6), ("fingers", 5), ("self_paced", 0)],
)
def test_three_blocks_of_fifteen_minutes_with_breaks_of_two(name, n_classes):
    plan = protocol(name, seed=0)
    assert plan.duration == pytest.approx(49 * 60, rel=0.01)
    assert len(set(plan.labels)) == n_classes
    assert len(set(Counter(plan.labels).values())) <= 1


def test_cues_are_balanced_shuffled_and_seeded():
    plan = protocol("gestures", seed=1)
    assert (plan.duration, set(Counter(plan.labels).values())) == (70 * 5 + 4, {10})
    assert plan.labels == protocol("gestures", seed=1).labels != protocol("gestures", seed=2).labels
    codes = [label.split()[1] for label in protocol("speller", text="A", repetitions=200).labels]
    assert all(a != b for a, b in pairwise(codes))
    assert len(set(codes[-12:])) == 12
    for options, cause in [({"text": "A"}, "takes no text"), ({"classes": "up"}, "list of names")]:
        with pytest.raises(ValueError, match=cause):
            protocol("eyes", **options)


def test_a_cue_is_stamped_at_the_sample_where_it_was_shown(tmp_path, capsys, stepped_clock):
    stepped_clock(2)
    plan = protocol("gestures", repetitions=1, classes=["fist", "wave_in"], seed=0)
    record("simulate,speed=40", tmp_path / "a.bdf", plan)
    found = rv.read(tmp_path / "a.bdf")
    assert [(e.label, e.duration) for e in found.events] == [(label, 3) for label in plan.labels]
    assert "WAVE IN" in capsys.readouterr().err
    for x in found.epochs(start=-0.1, stop=0.1).data:  # the simulated arm starts at once
        assert np.abs(x[:, :19]).max() < 8 < np.abs(x[:, 20:23]).max()


def test_key_presses_in_a_terminal_are_events(tmp_path, monkeypatch, stepped_clock):
    stepped_clock(2)
    termios = pytest.importorskip("termios")
    with pytest.raises(ValueError, match="needs a terminal"):
        record("simulate", tmp_path / "a.edf", "self_paced")
    keyboard, terminal = os.openpty()
    show = rv.realtime._terminal.Terminal.show

    def press(self, cue):
        if cue.keys:
            os.write(keyboard, b"dxL")
            select.select([terminal], [], [], 60)
        return show(self, cue)

    monkeypatch.setattr(rv.realtime._terminal.Terminal, "show", press)
    with open(keyboard), open(terminal) as stdin:
        before = termios.tcgetattr(stdin)
        monkeypatch.setattr(sys, "stdin", stdin)
        record("simulate:eeg,speed=20", tmp_path / "a.edf", "self_paced", duration=25)
        assert termios.tcgetattr(stdin) == before
    assert [event.label for event in rv.read(tmp_path / "a.edf").events] == ["left", "right"]


def test_a_full_disk_is_an_error_that_keeps_what_was_written(tmp_path, monkeypatch):
    calls = []

    def digitize(*arguments, real=scaling.digitize):
        calls.append(None)
        if len(calls) > 2:
            raise OSError(28, "No space left on device")
        return real(*arguments)

    monkeypatch.setattr(scaling, "digitize", digitize)
    with pytest.raises(OSError, match="No space"):
        record(Scripted([X], units="µV"), tmp_path / "a.edf")
    np.testing.assert_array_equal(rv.read(tmp_path / "a.edf").data, X[:, :400])


def test_a_source_that_sends_nothing_replaces_nothing(tmp_path):
    (tmp_path / "a.edf").write_text("precious")
    assert record(Scripted([]), tmp_path / "a.edf", overwrite=True).samples == 0
    assert (tmp_path / "a.edf").read_text() == "precious"


@pytest.mark.filterwarnings("ignore:.*reconnect")
def test_a_source_that_is_gone_at_the_end_is_no_success(tmp_path, stepped_clock):
    stepped_clock(2)
    source = Scripted([X, OSError("unplugged")], units="µV", failures_to_reopen=999)
    source.speed = 10
    with pytest.raises(ConnectionError, match=r"still gone at the end; 5\.0 s"):
        record(source, tmp_path / "a.edf", protocol("eyes", classes=["up"], repetitions=1))
    assert rv.read(tmp_path / "a.edf").duration == 5


@pytest.mark.filterwarnings("ignore:.*(gap|losing|finite|flat)")
def test_cues_in_an_outage_label_nothing_and_nan_is_a_loss(tmp_path):
    cues = [rv.Event(-3, "left"), rv.Event(-0.005, "right")]
    later = X[:, 200:] * 1e-6
    later[:, 600:610] = np.nan
    record(
        Scripted([0 * X[:, :200], Block(later, None, lost=1000, events=cues)], units="V"),
        tmp_path / "a.bdf",
    )
    found = rv.read(tmp_path / "a.bdf")
    assert [event.label for event in found.events] == ["in a gap: left", "right"]
    assert found.epochs(start=0, stop=1).labels.tolist() == ["right"]
    assert found.gaps == [rv.Gap(200, 5.0), rv.Gap(800, 0.05)]
    np.testing.assert_allclose(found.data[:, 200:800], X[:, 200:800], atol=0.05)
