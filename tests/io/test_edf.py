import shutil
from concurrent.futures import ThreadPoolExecutor

import mne
import numpy as np
import pyedflib
import pytest
from support import assert_close

import ranvier as rv
from ranvier._data.events import Gap

WAVE = np.sin(np.arange(400) / 7)


def write(path, channels, kind=pyedflib.FILETYPE_EDFPLUS, annotations=()):
    """Each channel is (label, unit, rate, full scale, samples)."""
    top = 2**23 - 1 if path.suffix.lower() == ".bdf" else 2**15 - 1
    with pyedflib.EdfWriter(str(path), len(channels), kind) as writer:
        limits = {"digital_max": top, "digital_min": -top}
        for row, (label, unit, fs, scale, _) in enumerate(channels):
            header = {"label": label, "dimension": unit, "sample_frequency": fs, **limits}
            writer.setSignalHeader(row, header | {"physical_max": scale, "physical_min": -scale})
        writer.writeSamples([np.asarray(channel[-1], dtype=float) for channel in channels])
        for annotation in annotations:
            writer.writeAnnotation(*annotation)
    return path


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("a.edf", pyedflib.FILETYPE_EDF),
        ("ölçüm 1.EDF", pyedflib.FILETYPE_EDFPLUS),
        ("a.bdf", pyedflib.FILETYPE_BDF),
        ("a.bdf", pyedflib.FILETYPE_BDFPLUS),
    ],
)
def test_voltages_come_in_microvolts(tmp_path, name, kind):
    channels = [("C3", "uV", 100, 50, 50 * WAVE), ("EMG", "mV", 100, 2, WAVE)]
    channels += [("DC", "V", 100, 1, WAVE), ("Skin", "degC", 100, 40, 30 + WAVE)]
    recording = rv.read(write(tmp_path / name, channels, kind), fs=100)
    assert (recording.fs, recording.duration) == (100, 4)
    assert recording.channel_names == ["C3", "EMG", "DC", "Skin"]
    assert recording.units == ["µV", "µV", "µV", "degC"]
    for row, expected in enumerate([50 * WAVE, 1e3 * WAVE, 1e6 * WAVE, 30 + WAVE]):
        assert_close(recording.data[row], expected, 1e-4)


def test_annotations_and_triggers_become_events(tmp_path):
    status = np.full(400, 1 << 20)
    status[50:60] += 3
    status[200:] += 254
    status[300:] += 1 << 16
    channels = [("A1", "uV", 100, 1, WAVE), ("STATUS", "Boolean", 100, 2**23 - 1, status)]
    notes = [(1.25, 0.5, "sağ el"), (3, -1, "end")]
    recording = rv.read(write(tmp_path / "a.bdf", channels, pyedflib.FILETYPE_BDFPLUS, notes))
    assert recording.channel_names == ["A1"]
    assert recording.events == [
        rv.Event(0.5, "3", duration=0.1),
        rv.Event(1.25, "sağ el", duration=0.5),
        rv.Event(2, "254", duration=2),
        rv.Event(3, "end"),
    ]


def test_mixed_rates_and_repeated_names(tmp_path):
    channels = [
        ("a", "uV", 100, 1, WAVE),
        ("slow", "uV", 25, 1, WAVE[:100]),
        ("b", "uV", 100, 1, -WAVE),
    ]
    path = write(tmp_path / "a.edf", channels)
    with pytest.warns(UserWarning, match="not 'slow' at 25 Hz"):
        assert rv.read(path).channel_names == ["a", "b"]
    assert rv.read(path, channels="slow").fs == 25
    assert_close(rv.read(path, channels=["B", "a"]).data, [-WAVE, WAVE], 1e-4)
    with pytest.raises(ValueError, match="differ in rate"):
        rv.read(path, channels=["a", "slow"])
    with pytest.warns(UserWarning, match="repeat"):
        assert rv.read(write(path, channels[:1] * 2)).channel_names == ["a", "a (2)"]


def test_unreadable_files_name_the_cause(tmp_path):
    path = write(tmp_path / "a.edf", [("a", "uV", 100, 1, WAVE)])
    with pytest.raises(ValueError, match="100 Hz, not 160 Hz"):
        rv.read(path, fs=160)
    with pytest.raises(FileNotFoundError):
        rv.read(tmp_path / "absent.edf")
    with pytest.raises(ValueError, match=r"known endings are \.edf"):
        rv.read(shutil.copy(path, tmp_path / "a.wav"))
    raw = path.read_bytes()
    for damaged in (b"", b"time,C3\n" * 99, raw[:300], raw[:236] + b"99999999" + raw[244:]):
        path.write_bytes(damaged)
        with pytest.raises(ValueError, match=r"cannot read .*a\.edf: \w"):
            rv.read(path)


@pytest.mark.parametrize(
    "name",
    [
        "physionet_imagery/S001R04.edf",
        "physionet_imagery/S100R06.edf",
        "formats/edf/edfReader_edfPlusC.edf",
        "formats/edf/mnedata_test_utf8_annotations.edf",
        "formats/edf/mne_test.bdf",
        "formats/edf/biosemi_Newtest17-256.bdf",
    ],
)
def test_real_files_agree_with_mne(recordings, name):
    ours = rv.read(recordings / name)
    with mne.use_log_level("error"):
        raw = mne.io.read_raw(recordings / name)
        assert ours.fs == raw.info["sfreq"]
        assert_close(ours.data, 1e6 * raw.get_data(ours.channel_names))
        if name.endswith(".bdf"):
            found = mne.find_events(raw, consecutive=True, mask=0xFFFF, shortest_event=1)
            theirs = [(sample / ours.fs, str(code)) for sample, _, code in found]
        else:
            theirs = list(zip(raw.annotations.onset, raw.annotations.description, strict=True))
    # MNE drops an annotation that lies beyond the data.
    assert [(e.onset, e.label) for e in ours.events if e.onset <= ours.duration] == theirs


def test_real_epochs_agree_with_mne(recordings):
    path = recordings / "physionet_imagery" / "S002R08.edf"
    ours = rv.read(path).epochs(["T1", "T2"], start=0.5, stop=3.5)
    with mne.use_log_level("error"):
        raw = mne.io.read_raw(path)
        events, _ = mne.events_from_annotations(raw, {"T1": 1, "T2": 2})
        theirs = mne.Epochs(raw, events, tmin=0.5, tmax=3.5, baseline=None).get_data()
    assert ours.labels.tolist() == [f"T{code}" for code in events[:, 2]]
    assert_close(ours.data, 1e6 * theirs[..., :-1])  # MNE includes the sample at tmax


def test_a_real_file_with_gaps_is_never_joined_silently(recordings):
    with pytest.warns(UserWarning, match="5 gaps"):
        recording = rv.read(recordings / "formats/edf/edfReader_edfPlusD.edf")
    whole = rv.read(recordings / "formats/edf/edfReader_edfPlusC.edf")
    assert recording.duration + sum(gap.duration for gap in recording.gaps) == whole.duration
    assert recording.gaps[:2] == [Gap(200, 1), Gap(400, 1)]


def test_real_files_that_are_unusual(recordings):
    folder = recordings / "formats/edf"
    stages = rv.read(folder / "mnedata_SC4001EC-Hypnogram.edf")
    theirs = mne.read_annotations(folder / "mnedata_SC4001EC-Hypnogram.edf")
    assert stages.channel_names == []
    assert [(e.onset, e.duration, e.label) for e in stages.events] == [
        (a["onset"], a["duration"], a["description"]) for a in theirs
    ]
    emotiv = rv.read(folder / "emotiv_insight.edf")
    assert (emotiv.channel_names, emotiv.gaps) == (["AF3", "T7", "Pz", "T8", "AF4"], [])
    counter = rv.read(folder / "emotiv_insight.edf", channels="COUNTER")
    assert (counter.data[0, :3].tolist(), counter.units) == ([127, 0, 1], [""])
    slow = rv.read(folder / "mne_test_uneven_samp.edf", channels="0.2Hz Blk 1/0uV")
    with pyedflib.EdfReader(str(folder / "mne_test_uneven_samp.edf")) as reader:
        assert slow.fs == 12.8
        assert_close(slow.data[0], reader.readSignal(1))


def test_threads_reading_one_file_each_get_all_of_it(tmp_path):
    path = write(
        tmp_path / "a.edf", [(f"E{i}", "uV", 100, 1, np.tile(WAVE, 50)) for i in range(40)]
    )
    with ThreadPoolExecutor(4) as pool:
        for recording in pool.map(rv.read, [path] * 12):
            assert_close(recording.data, np.tile(WAVE, (40, 50)), 1e-4)
