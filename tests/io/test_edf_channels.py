"""Which channels of an EDF or BDF file are its signal, and which give events."""

import numpy as np
import pytest
from support.edf import write_edf

import ranvier as rv

EEG = np.random.default_rng(0).integers(-50, 50, 1000)
CODES = np.zeros(1000, int)
CODES[200:210], CODES[600:610] = 1, 2
EVENTS = [rv.Event(2, "1", duration=0.1), rv.Event(6, "2", duration=0.1)]


@pytest.mark.parametrize(
    ("file", "name", "stored", "limits"),
    [
        ("a.edf", "Status", CODES, None),
        ("a.rec", "TRIG", CODES, None),
        ("a.edf", "STATUS", CODES - 256, None),
        ("a.edf", "Status", CODES, (-3276.8, 3276.7)),
        ("a.edf", "Status", 257 * CODES - 32768, (0, 255)),
        ("a.edf", "Trigger", 10 * CODES, (-3276.8, 3276.7)),
        ("a.bdf", "Status", CODES + 0x1CFF00, (-262144, 262143)),
    ],
)
def test_a_trigger_channel_gives_its_codes(tmp_path, file, name, stored, limits):
    limits = limits and {name: limits}
    recording = rv.read(write_edf(tmp_path / file, {"C3": EEG, name: stored}, 10, limits=limits))
    assert (recording.channel_names, recording.events) == (["C3"], EVENTS)
    assert recording._origins["events"].startswith(f"the channel '{name}'")


def test_an_analogue_trigger_invents_no_events(tmp_path):
    notes = [f"+{second}\x14\x14" for second in range(10)]
    notes[0] += "\0+5\x14cue\x14"
    drift = np.linspace(-30000, 30000, 1000) + 20 * EEG
    signals, limits = {"C3": EEG, "Trigger": drift}, {"Trigger": (925, 935)}
    path = write_edf(tmp_path / "a.edf", signals, 10, notes=notes, limits=limits)
    with pytest.warns(UserWarning, match="'Trigger' changes too often"):
        recording = rv.read(path)
    assert recording.events == [rv.Event(5, "cue")]
    assert recording._origins == {
        "rate": "its header",
        "units": "its header",
        "events": "its annotations",
    }
    assert rv.read(path, channels="Trigger").data.mean() == pytest.approx(930, abs=0.1)


def test_what_ranvier_wrote_is_taken_at_its_word(tmp_path):
    written = rv.Recording([EEG, CODES + 0xFF00], 100, ["C3", "Status"])
    rv.write(written, tmp_path / "a.edf")
    rv.write(written, tmp_path / "a.bdf")
    assert rv.read(tmp_path / "a.edf", channels=["C3", "Status"]).events == []
    labels = [event.label for event in rv.read(tmp_path / "a.bdf").events]
    assert labels == ["65281", "65280", "65282", "65280"]


@pytest.mark.parametrize(
    ("rates", "fs"),
    [
        ({"EEG Fpz-Cz": 100, "Resp": 1, "EMG submental": 1, "Temp": 1}, 100),
        ({"C3-A2": 200, "Flow": 100, "Chest": 100, "Snore": 500}, 200),
        ({"biceps": 500, "Temp": 100, "Force": 100}, 500),
        ({"a": 100, "b": 10, "c": 10}, 100),
        ({"A1": 100, "A2": 100, "EMG": 500}, 100),
        ({"C3": 100, "C4": 100, "ECG": 200}, 100),
    ],
)
def test_slow_channels_do_not_outvote_the_electrodes(tmp_path, rates, fs):
    signals = {name: EEG[: 2 * rate] for name, rate in rates.items()}
    path = write_edf(tmp_path / "a.edf", signals, 2, units={"Temp": "degC", "Force": "N"})
    with pytest.warns(UserWarning, match=f"read the channels at {fs} Hz"):
        recording = rv.read(path)
    assert recording.channel_names == [name for name, rate in rates.items() if rate == fs]


def test_the_users_unit_replaces_the_headers(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"C3": EEG}, 10, units={"C3": "V"})
    assert rv.read(path, units="uV").data[0].tolist() == EEG.tolist()


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_awkward_files(recordings):
    def facts(name):
        recording = rv.read(recordings / "awkward_files" / name)
        return recording.fs, recording.data.shape, [event.label for event in recording.events]

    assert facts("edf_analog_trigger.edf") == (125, (1, 2500), ["cue"])
    assert facts("edf_status_channel.edf") == (250, (1, 1000), ["1", "2"])
    assert facts("bdf_status_idle_high.bdf") == (256, (1, 1024), ["202", "5"])
    assert facts("edf_slow_channels_outnumber_eeg.edf") == (100, (3, 3000), [])
    assert facts("sleep.rec") == (250, (2, 1000), [])


def test_unicorns_counter_and_flags(tmp_path):
    at = np.arange(500)
    signals = {f"EEG {n}": np.random.default_rng(n).integers(-50, 50, 500) for n in range(1, 9)}
    signals |= {"GYR X": at % 7, "CNT": at + 25 * (at >= 100), "BAT": 0 * at + 90}
    signals |= {"VALID": at // 10 != 30, "DT": at % 5}
    with pytest.warns(UserWarning, match="2 gaps"):
        recording = rv.read(write_edf(tmp_path / "a.bdf", signals, 2))
    assert recording.data.shape == (8, 490)
    assert [(gap.sample, gap.duration) for gap in recording.gaps] == [(100, 0.1), (300, 0.04)]


def test_our_own_files_keep_channels_that_other_files_would_leave_out(tmp_path):
    names = [*(f"EEG {n}" for n in range(1, 9)), "FS", "GYR X", "nSeq", "BAT", "CNT"]
    signal = np.random.default_rng(0).normal(0, 20, (len(names), 100))
    rv.write(rv.Recording(signal, 100, names), tmp_path / "a.bdf")
    assert rv.read(tmp_path / "a.bdf").channel_names == names
