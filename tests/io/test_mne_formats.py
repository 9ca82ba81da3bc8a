"""EEGLAB, FIF and the other formats that MNE reads."""

import gzip
import struct

import mne
import numpy as np
import pytest
from scipy.io import savemat
from scipy.sparse import csc_array
from support import assert_close

import ranvier as rv
from ranvier._data.events import Gap
from ranvier._io.external import eeglab, fif
from ranvier._io.shared.formats import is_main
from ranvier._io.shared.request import Request

DATA = np.random.default_rng(0).integers(-50, 50, (2, 300)) * 1.0
NAMES = ["C3", "C4"]


def marks(recording):
    return [(round(event.onset, 6), event.label) for event in recording.events]


def table(columns, rows):
    return np.array(rows, [(name, object) for name in columns.split()])


def write_set(path, events, data=DATA, **fields):
    content = {"nbchan": 2, "pnts": 300, "trials": 1, "srate": 100.0, "xmin": 0.0, "data": data}
    content |= {"chanlocs": table("labels", [(name,) for name in NAMES])}
    content |= {"event": table("type latency duration", events)}
    savemat(path, {"EEG": content | fields}, appendmat=False)
    return path


def test_eeglab_with_a_boundary_and_samples_apart(tmp_path):
    events = [("left", 51.0, []), ("boundary", 100.5, 25.0), (7.0, 201.0, 10.0)]
    path = write_set(tmp_path / "a.set", events, "a.fdt")
    DATA.T.astype("<f4").tofile(tmp_path / "a.fdt")
    with pytest.warns(UserWarning, match="1 gap"):
        recording = rv.read(tmp_path / "a.fdt")
    assert (recording.fs, recording.channel_names, recording.units) == (100, NAMES, ["µV"] * 2)
    assert recording.events == [rv.Event(0.5, "left"), rv.Event(2, "7", duration=0.1)]
    assert recording.gaps == [Gap(100, 0.25)]
    assert_close(recording.data, DATA)
    assert_close(eeglab.read(Request(path, units="mV")).data, DATA)


@pytest.mark.parametrize("removed", [[], np.nan, 900.0])
def test_eeglab_boundaries_at_the_start_and_of_unknown_length(tmp_path, removed):
    events = [("boundary", 0.5, removed), ("boundary", 250.5, removed)]
    request = Request(write_set(tmp_path / "a.set", events))
    recording = eeglab.read(request)
    [gap] = recording.gaps
    assert (gap.sample, np.isnan(gap.duration), recording.events) == (250, True, [])
    assert request.warnings == []


def test_eeglab_epochs_keep_every_event(tmp_path):
    events = [("left", 51.0, 0), ("press", 81.0, 0), ("right", 201.0, 0)]
    epochs = table("eventtype", [(np.array(["left", "press"], object),), ("right",)])
    data = DATA.reshape(2, 2, 150).transpose(0, 2, 1)
    fields = {"trials": 2, "pnts": 150, "xmin": -0.5, "xmax": 0.99, "epoch": epochs}
    with pytest.warns(UserWarning, match="2 epochs|1 gap"):
        recording = rv.read(write_set(tmp_path / "a.set", events, data, **fields))
    assert marks(recording) == [(0.5, "left"), (0.8, "press"), (2, "right")]
    assert [gap.sample for gap in recording.gaps] == [150]
    assert_close(recording.data, DATA)


def test_an_eeglab_file_that_claims_too_much(tmp_path):
    with pytest.raises(ValueError, match="limit"):
        rv.read(write_set(tmp_path / "a.set", [], "a.fdt", pnts=1e10))


@pytest.mark.parametrize(
    ("sound", "damaged"),
    [
        ((6, 8, 6), (6, 8, 0x806)),  # complex numbers with no imaginary part
        ((4, 0, 5, 8, 1, 2, 1, 0), (4, 0, 5, 0, 1, 2, 1, 0)),  # text with no axes
    ],
)
def test_eeglab_files_on_which_scipy_would_crash(tmp_path, sound, damaged):
    extras = {"sparse": csc_array(np.eye(2)), "complex": np.array([1j]), "empty": {}, "blank": ""}
    path = write_set(tmp_path / "a.set", [("a", 1.0, 0)], **extras)
    assert rv.read(path).data.shape == DATA.shape
    old, new = (np.array(words, "<u4").tobytes() for words in (sound, damaged))
    path.write_bytes(path.read_bytes().replace(old, new, 1))
    with pytest.raises(ValueError, match="damaged"):
        rv.read(path)


@pytest.fixture
def raw():
    codes = np.zeros(300)
    codes[100:105], codes[200:205] = 1, 2
    info = mne.create_info([*NAMES, "STI 014"], 100, ["eeg", "eeg", "stim"])
    info["bads"] = ["C4"]
    return mne.io.RawArray(np.vstack([DATA / 1e6, codes]), info, first_samp=40, verbose="error")


@pytest.mark.parametrize("name", ["a.fif", "a.fif.gz"])
def test_fif(tmp_path, raw, name):
    raw.save(path := tmp_path / name, fmt="double", verbose="error")
    recording = rv.read(path)
    assert (marks(recording), recording.info["bad_channels"]) == ([(1, "1"), (2, "2")], ["C4"])
    assert_close(recording.data, DATA)
    assert_close(1e6 * fif.read(Request(path, units="uV")).data, DATA)
    assert is_main(path)


def test_fif_epochs_come_back_as_they_were_and_averages_are_refused(tmp_path, raw):
    events = mne.find_events(raw, verbose="error")
    epochs = mne.Epochs(raw, events, {"a": 1, "b": 2}, -0.2, 0.49, None, verbose="error")
    epochs.save(tmp_path / "a-epo.fif", fmt="double", verbose="error")
    with pytest.warns(UserWarning, match="2 epochs|1 gap"):
        read = rv.read(tmp_path / "a-epo.fif").epochs(start=-0.2, stop=0.5)
    assert read.labels.tolist() == ["a", "b"]
    assert_close(read.data, np.array([DATA[:, 80:150], DATA[:, 180:250]]))
    epochs.average().save(tmp_path / "a-ave.fif", verbose="error")
    assert not is_main(tmp_path / "a-ave.fif")
    with pytest.raises(ValueError, match="an average"):
        rv.read(tmp_path / "a-ave.fif")


def test_fif_tags_in_a_circle_and_a_bomb(tmp_path):
    start = struct.pack(">4i", 100, 31, 20, 0) + bytes(20)
    (tmp_path / "a.fif").write_bytes(start + struct.pack(">5i", 101, 3, 4, 36, -1))
    with pytest.raises(ValueError, match="damaged"):
        rv.read(tmp_path / "a.fif")
    (tmp_path / "a.fif.gz").write_bytes(gzip.compress(bytes(2**20)) * 70)
    with pytest.raises(ValueError, match="limit"):
        rv.read(tmp_path / "a.fif.gz")


def test_egi(tmp_path):
    header = struct.pack(">i6hi5hih", 4, 2020, 1, 1, 0, 0, 0, 0, 100, 2, 1, 0, 0, 300, 1) + b"cue1"
    cues = np.arange(300) == 150
    (tmp_path / "a.raw").write_bytes(header + np.vstack([DATA, cues]).T.astype(">f4").tobytes())
    recording = rv.read(tmp_path / "a.raw")
    assert (recording.fs, [event.onset for event in recording.events]) == (100, [1.5])
    assert_close(recording.data, DATA)


def test_persyst_from_its_samples(tmp_path):
    (tmp_path / "a.lay").write_text(
        "[FileInfo]\nFile=a.dat\nFileType=Interleaved\nSamplingRate=100\nHeaderLength=0\n"
        "Calibration=0.5\nWaveformCount=2\nDataType=0\n[ChannelMap]\nC3=1\nC4=2\n[Patient]\n"
        "Sex=m\nHand=r\nBirthDate=01/01/90\nTestDate=01/01/2020\nTestTime=10:00:00\n"
        "[Comments]\n1.0,0.5,0,100,left\n"
    )
    (2 * DATA.T).astype("<i2").tofile(tmp_path / "a.dat")
    recording = rv.read(tmp_path / "a.dat")
    assert marks(recording) == [(1, "left")]
    assert_close(recording.data, DATA)


@pytest.mark.parametrize("ending", ["cnt", "nedf", "set", "fif", "fif.gz", "sqd", "cdt", "raw"])
def test_other_content_gives_value_errors(tmp_path, ending):
    (path := tmp_path / f"a.{ending}").write_bytes(b"not a recording " * 4)
    with pytest.raises(ValueError, match="cannot read"):
        rv.read(path)
