"""Run by test_markers.py in a network namespace. The signals are simulated."""

import contextlib
import io
import json
import subprocess
import sys
import time
import warnings

import numpy as np
from support.namespace import isolated_pylsl

import ranvier as rv
from ranvier._base.pipes import wait_until
from ranvier.cli import main
from ranvier.devices import Block, Source, _lsl_markers
from ranvier.realtime._acquisition import Acquisition

pylsl = isolated_pylsl()
PATIENCE = 120  # seconds; only a failure waits for so long
_lsl_markers._OPENING, _lsl_markers._LATEST = PATIENCE, 10 * PATIENCE

# Another computer, as far as its clock goes: that is 30 s ahead of ours.
ELSEWHERE = ["unshare", "--time", "--monotonic", "30", "--fork", "--kill-child"]
REMOTE_SENDER = """
import sys, pylsl
outlet = pylsl.StreamOutlet(pylsl.StreamInfo("remote", "Markers", 1, 0, "string", "remote"))
outlet.wait_for_consumers(120)
outlet.push_sample(["remote"], float(sys.argv[1]) + 30)
sys.stdin.read()
"""

told = []
Acquisition.mark = lambda *given, mark=Acquisition.mark: (mark(*given), told.append(given[1]))


class Past(Source):
    """A recording that has just ended. It comes once ``send_markers`` has been given its start."""

    def __init__(self, recording, send_markers):
        self.recording, self.send_markers = recording, send_markers

    def connect(self):
        self.describe(self.recording.fs, self.recording.channel_names, self.recording.units)

    def receive(self, timeout):
        send_markers, self.send_markers = self.send_markers, None
        if send_markers is None:
            raise EOFError
        x, fs = self.recording.data, self.fs
        began = time.perf_counter() - self.recording.duration
        send_markers(began - rv._base.clock.ahead_of(pylsl.local_clock))
        return [Block(x, began + np.arange(x.shape[1]) / fs)]


def marker_outlet(name, kind="Markers", form=pylsl.cf_string, n_channels=1):
    return pylsl.StreamOutlet(pylsl.StreamInfo(name, kind, n_channels, 0, form, name))


def send(outlet, markers):
    """And wait until they have all come, so that no result depends on which stream is quicker."""
    assert outlet.wait_for_consumers(PATIENCE)
    expected = len(told) + len(markers)
    for values, stamp in markers:
        outlet.push_sample(values, stamp)
    assert wait_until(lambda: len(told) == expected, PATIENCE)


def command(line, source):
    """Its output and its errors."""
    named, rv.devices.source = rv.devices.source, lambda name: source
    with (
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.redirect_stderr(io.StringIO()) as errors,
    ):
        assert main(line.split()) == 0, errors.getvalue()
    rv.devices.source = named
    return out.getvalue(), errors.getvalue()


def recorded(options, send_markers):
    noise = rv.Recording(np.random.default_rng(0).standard_normal((2, 1000)), 200)
    _, errors = command(f"record past a.bdf --overwrite {options}", Past(noise, send_markers))
    return [(event.label, round(event.onset, 1)) for event in rv.read("a.bdf").events], errors


def markers_of_every_kind_are_recorded_at_their_samples():
    text = marker_outlet("stimuli")
    numbers = marker_outlet("pad", "Trigger", pylsl.cf_float32, 2)
    mouse = marker_outlet("mouse", "Position", pylsl.cf_float32)
    decisions = rv.realtime.LslOutlet()

    def send_markers(began):
        send(text, [(['say "go"/\nnow'], began + 2), (["fäust"], began + 1)])
        send(numbers, [([3, 0.1], began + 3)])
        unix = time.time() - pylsl.local_clock()
        send(marker_outlet("starts late"), [(["unix"], unix + began + 4)])
        assert not mouse.have_consumers()
        assert not decisions._outlet.have_consumers()

    events, errors = recorded("--markers lsl", send_markers)
    assert events == [("fäust", 1), ('say "go"/\nnow', 2), ("3 0.1", 3), ("unix", 4)], events
    assert "'starts late' are not stamped by LSL's clock" in errors


def a_named_stream_is_followed_through_a_restart():
    unwanted = marker_outlet("other")

    def send_markers(began):
        for onset in (1, 2):
            send(marker_outlet("stimuli"), [(["go"], began + onset)])
        assert not unwanted.have_consumers()

    assert recorded("--markers lsl:stimuli", send_markers)[0] == [("go", 1), ("go", 2)]


def a_trigger_line_gives_an_event_at_each_code():
    line = pylsl.StreamOutlet(pylsl.StreamInfo("line", "Markers", 1, 100, "int16", "line"))

    def send_markers(began):
        assert line.wait_for_consumers(PATIENCE)
        for at, code in enumerate([0] * 100 + [5] * 20 + [0] * 80 + [5]):
            line.push_sample([code], began + at / 100)
        line.push_sample([5], began + 3)
        assert wait_until(lambda: told.count("5") >= 3, PATIENCE)

    assert recorded("--markers line", send_markers)[0] == [("5", 1), ("5", 2), ("5", 3)]


def another_computers_clock_is_corrected():
    def send_markers(began):
        line = [*ELSEWHERE, sys.executable, "-c", REMOTE_SENDER, str(began + 2)]
        with subprocess.Popen(line, stdin=subprocess.PIPE):
            assert wait_until(lambda: "remote" in told, PATIENCE)

    events, errors = recorded("--markers remote", send_markers)
    assert (events, "re-based" in errors) == ([("remote", 2)], False), (events, errors)


def a_missing_stream_is_warned_of():
    with warnings.catch_warnings(record=True, action="always") as caught:
        rv.realtime.record("simulate,speed=50", "b.bdf", duration=1, markers="lsl:absent")
    assert "no LSL marker stream named 'absent' yet" in str(caught[0].message)


def markers_are_a_spellers_flashes():
    flashes = rv.decoders.Flashes(rv.simulate.spelling("TRAIN"))
    rv.save(rv.decoders.P300Speller(240).fit(flashes.epochs, flashes.is_target), "speller.rvm")
    recording = rv.simulate.spelling("OK", seed=1)
    display = marker_outlet("display", form=pylsl.cf_int32)

    def send_markers(began):
        send(display, [([int(e.label.split()[1])], began + e.onset) for e in recording.events])

    out, _ = command("run speller.rvm past --markers lsl:display", Past(recording, send_markers))
    assert [json.loads(line)["label"] for line in out.splitlines()] == ["O", "K"], out


markers_of_every_kind_are_recorded_at_their_samples()
a_named_stream_is_followed_through_a_restart()
a_trigger_line_gives_an_event_at_each_code()
if subprocess.run([*ELSEWHERE, "true"]).returncode == 0:  # Linux has had it since 5.6
    another_computers_clock_is_corrected()
a_missing_stream_is_warned_of()
markers_are_a_spellers_flashes()
print("all passed")
