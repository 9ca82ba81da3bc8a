"""Files that pyedflib would not write, built byte by byte."""

import numpy as np
import pytest

import ranvier as rv
from ranvier._data.events import Gap

RAMP = np.arange(40)


def build(path, signals=None, notes=None, *, count=4, kind="EDF+C", unit=b"uV", top="32767"):
    """Four records of one second at 10 Hz. ``notes`` is each one's annotations."""
    signals = signals or {"C3": RAMP}
    notes = notes or [f"+{second}\x14\x14" for second in range(4)]
    n = len(signals)

    def fields(width, *values):
        return b"".join(
            (v if isinstance(v, bytes) else str(v).encode()).ljust(width) for v in values
        )

    raw = fields(8, 0) + fields(80, "X", "X") + fields(8, "01.01.20", "00.00.00", 256 * (n + 2))
    raw += fields(44, kind) + fields(8, count, 1) + fields(4, n + 1)
    raw += fields(16, *signals, "EDF Annotations") + fields(80, "") * (n + 1)
    for value in (unit, f"-{top}", top, -32767, 32767):
        raw += fields(8, value) * (n + 1)
    raw += fields(80, "") * (n + 1) + fields(8, *[10] * n, 60) + fields(32, "") * (n + 1)
    for at, note in enumerate(notes):
        raw += np.array([x[10 * at : 10 * at + 10] for x in signals.values()], "<i2").tobytes()
        raw += note.encode().ljust(120, b"\0")
    path.write_bytes(raw)
    return path


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.edf"


def test_multiples_of_the_gain_are_exact(path):
    assert rv.read(build(path)).data[0].tolist() == RAMP.tolist()
    assert rv.read(build(path, top="3276.7")).data[0].tolist() == (RAMP / 10).tolist()
    assert rv.read(build(path, top="32.767", unit=b"mV")).data[0].tolist() == RAMP.tolist()


@pytest.mark.parametrize(
    ("unit", "read"),
    [(b"\xb0C", "°C"), ("°C".encode(), "°C"), (b"\xb5V", "µV"), (b"uV\0junk", "µV")],
)
def test_units_that_are_not_ascii(path, unit, read):
    assert rv.read(build(path, unit=unit)).units == [read]


@pytest.mark.parametrize(
    ("count", "extra", "n", "warning"),
    [
        (-1, 0, 40, "does not state its length"),
        (0, 0, 40, "does not state its length"),
        (4, 7, 40, "ignored 7 bytes"),
        (2, 0, 20, "ignored 280 bytes"),
        (4, -1, 30, "cut off, after 3 of its 4"),
        (0, -560, 0, "no samples"),
    ],
)
def test_lengths_that_disagree(path, count, extra, n, warning):
    raw = build(path, count=count).read_bytes()
    path.write_bytes(raw[: len(raw) + extra].ljust(len(raw) + extra, b"x"))
    with pytest.warns(UserWarning, match=warning):
        assert rv.read(path).data.tolist() == [RAMP[:n].tolist()]


def test_a_record_that_was_written_but_not_counted_is_read(path):
    assert rv.read(build(path, count=3)).duration == 4


@pytest.mark.parametrize("kind", ["EDF+D", "EDF+C"])
def test_pauses_and_a_subsecond_start(path, kind):
    notes = [
        "+0.25\x14\x14\0+0.75\x14first\x14twin\x14",
        "+1.25\x14\x14\0+2\x156\x14across\x14\0+4\x14within\x14",
        "+7.75\x14\x14\0+8.25\x14after\x14",
        "+8.75\x14\x14",
    ]
    with pytest.warns(UserWarning, match="1 gap") as caught:
        recording = rv.read(build(path, notes=notes, kind=kind))
    assert [warning.filename for warning in caught] == [__file__]
    assert (recording.duration, recording.gaps) == (4, [Gap(20, 5.5)])
    assert [(e.onset, e.duration, e.label) for e in recording.events] == [
        (0.5, 0, "first"),
        (0.5, 0, "twin"),
        (1.75, 0.5, "across"),
        (2, 0, "in a gap: within"),
        (2.5, 0, "after"),
    ]


def test_interrupted_records_need_their_times(path):
    for times, cause in (("0 1 1.5 3", "record 3 begins before"), ("0 1 x 3", "not every record")):
        notes = [f"+{time}\x14\x14" for time in times.split()]
        with pytest.raises(ValueError, match=cause):
            rv.read(build(path, notes=notes, kind="EDF+D"))


def test_filled_samples_are_cut_out(path):
    skip = "\0+{}\x15{}\x14BAD_ACQ_SKIP\x14".format
    notes = [f"+{second}\x14\x14" for second in range(4)]
    notes[0] += skip(0, 0.2) + "\0+0.5\x14before\x14"
    notes[3] += skip(3.7, 0.3) + "\0+3\x14after\x14"
    assert rv.read(build(path, notes=notes)).data[0].tolist() == list(range(2, 37))

    notes[1] += skip(1.499, 0.5) + skip(2, 0.3)
    with pytest.warns(UserWarning, match="1 gap"):
        recording = rv.read(build(path, notes=notes))
    assert recording.data[0].tolist() == [*range(2, 15), *range(23, 37)]
    assert recording.gaps == [Gap(13, 0.8)]
    assert recording.events == [rv.Event(0.3, "before"), rv.Event(2, "after")]


def test_the_speller_layout(path):
    notes = [f"+{second}\x14\x14" for second in range(4)]
    notes[0] += '\0+0\x14speller layout {"matrix": ["AB", "CÇ"]}\x14'
    notes[1] += "\0+1\x14speller layout {oops\x14"
    recording = rv.read(build(path, notes=notes))
    assert recording.info == {"speller": {"matrix": ["AB", "CÇ"]}}
    assert recording.events == [rv.Event(1, "speller layout {oops")]


def test_emotiv_bookkeeping_gives_gaps_and_events(path):
    signals = {"COUNTER": (RAMP + 100 + 3 * (RAMP >= 10)) % 128, "INTERPOLATED": RAMP // 2 == 15}
    signals |= {
        "AF3": RAMP,
        "GYROX": RAMP,
        "CQ_AF3": RAMP,
        "SYNC": RAMP,
        "MARKER": 7 * (RAMP == 35),
    }
    with pytest.warns(UserWarning, match="2 gaps"):
        recording = rv.read(build(path, signals))
    assert recording.channel_names == ["AF3"]
    assert recording.gaps == [Gap(10, 0.3), Gap(30, 0.2)]
    assert recording.events == [rv.Event(3.3, "7", duration=0.1)]
    assert "GYROX" in recording.info["other_channels"]


def test_motion_is_read_when_it_is_all_there_is(path):
    assert rv.read(build(path, {"emg1": RAMP, "gyro_x": RAMP})).channel_names == ["emg1"]
    assert rv.read(path, channels="gyro_x").channel_names == ["gyro_x"]
    assert rv.read(build(path, {"Battery": RAMP, "gyro_x": RAMP})).channel_names == ["gyro_x"]


def test_wild_claims_are_refused(path):
    raw = build(path).read_bytes()
    for at, claim, cause in ((252, b"9999", "9,999 channels"), (236, b"99999999", "far more")):
        path.write_bytes(raw[:at] + claim + raw[at + len(claim) :])
        with pytest.raises(ValueError, match=cause):
            rv.read(path)


def test_damage_gives_only_value_errors(path, damage):
    notes = [
        "+0.5\x14\x14\0+1\x151\x14BAD_ACQ_SKIP\x14",
        "+1.5\x14\x14\0+2\x14speller layout {}\x14",
    ]
    notes += ["+5\x14\x14\0+5\x151\x14a\x14", "+6\x14\x14"]
    damage(build(path, notes=notes, kind="EDF+D"))
    build(path, {"COUNTER": RAMP, "INTERPOLATED": RAMP == 5, "O1": RAMP, "MARKER": RAMP // 30})
    damage(path)
    path.write_bytes(b"\xffBIOSEMI" + build(path, {"A1": RAMP, "Status": RAMP}).read_bytes()[8:])
    damage(path)
