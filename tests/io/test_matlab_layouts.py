"""MATLAB's other versions, rates by other names, and the standard data sets."""

import struct

import h5py
import numpy as np
import pytest
from scipy.io import savemat
from support import assert_close

import ranvier as rv
from ranvier._data.events import Gap
from ranvier._io.arrays import matlab
from ranvier._io.shared.request import Request

X = np.random.default_rng(0).integers(-99, 99, (200, 3)) * 1.0
RUN = {"X": X, "trial": [11, 101], "y": [2, 1], "fs": 100.0, "classes": ["left", "feet"]}


def for_scipy(value):
    if isinstance(value, dict):
        return {name: for_scipy(field) for name, field in value.items()}
    if not is_cell(value):
        return value
    cells = np.empty(len(value), object)
    cells[:] = [for_scipy(cell) for cell in value]
    return cells


def is_cell(value):
    return isinstance(value, list) and value and isinstance(value[0], str | dict | np.ndarray)


def put(group, name, value):
    """As MATLAB lays a variable out in HDF5."""
    if isinstance(value, dict):
        node, kind = group.create_group(name), "struct"
        for field in value:
            put(node, field, value[field])
    elif is_cell(value):
        shelf = group.file.require_group("#refs#")
        references = [[put(shelf, str(len(shelf)), cell).ref] for cell in value]
        node, kind = group.create_dataset(name, data=references, dtype=h5py.ref_dtype), "cell"
    elif isinstance(value, str):
        node, kind = group.create_dataset(name, data=[[ord(c)] for c in value], dtype="u2"), "char"
    else:
        node, kind = group.create_dataset(name, data=np.atleast_2d(value).T), "double"
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node


def write_7_3(path, variables, change=lambda file: None):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
        change(file)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3".ljust(124) + b"\0\2IM")
    return path


@pytest.fixture(params=["5", "7.3"])
def read(request, tmp_path):
    def run(variables, **options):
        if request.param == "5":
            savemat(tmp_path / "a.mat", for_scipy(variables))
        else:
            write_7_3(tmp_path / "a.mat", variables)
        return matlab.read(Request(tmp_path / "a.mat", **options))

    return run


def marks(recording):
    return [(round(event.onset * recording.fs), event.label) for event in recording.events]


def test_version_4(tmp_path, damage):
    savemat(path := tmp_path / "a.mat", {"val": X[:9].T, "Fs": 360.0}, format="4")
    recording = rv.read(path)
    assert (recording.fs, recording.data.tolist()) == (360, X[:9].T.tolist())
    damage(path, 0.5)
    path.write_bytes(struct.pack("<5I", 0, 2**15, 2**15, 0, 2) + b"a\0")
    with pytest.raises(ValueError, match="cut off"):
        rv.read(path)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda file: file.create_dataset("x", (2**15, 2**15), "f8"), "limit"),
        (lambda file: file.create_dataset("x", (1,), "u1", external=[("b", 0, 1)]), "other files"),
        (lambda file: file.update(x=h5py.ExternalLink("b", "/")), "link"),
        (lambda file: file.update(x=file["/"]), "nested"),
    ],
)
def test_hostile_files_of_version_7_3(tmp_path, change, cause):
    with pytest.raises(ValueError, match=cause):
        rv.read(write_7_3(tmp_path / "a.mat", {}, change), fs=1)


@pytest.mark.parametrize(
    "stated",
    [
        {"fs_Hz": 250},
        {"frequency": 250},
        {"info": {"SamplingFrequency": 250}, "frequency": 1000},
        {"fs_kHz": 0.25},
        {"fs_acc": 50, "fs_eeg": 500, "fs_emg": 250},
        {"time": np.arange(200) / 250},
    ],
)
def test_rates_by_other_names(read, stated):
    assert read({"emg": X, **stated}).fs == 250


def test_a_rate_is_not_borrowed_or_guessed(read):
    both = {"acc": {"v": X, "fs": 50}, "emg": {"v": X, "fs": 250}}
    assert read(both, variable="emg.v").fs == 250
    with pytest.raises(ValueError, match="give that as fs"):
        read({"eeg": X, "frequency": 13})
    with pytest.raises(ValueError, match="several rates"):
        read({"eeg": X, "fs": 100, "srate": 200})
    assert read({"eeg": X, "fs": 100, "srate": 200}, fs=200).fs == 200


def test_a_cell_of_matrices_is_runs_unless_something_else_is_signal(read):
    recording = read({"runs": [X, X[:50]], "fs": 100})
    assert (recording.data.shape, recording.gaps[0].sample) == ((3, 250), 200)
    assert read({"runs": [X, X], "buffer": X[:50], "fs": 100}).data.shape == (3, 50)


def test_bnci(read):
    assert marks(read({"data": RUN})) == [(10, "feet"), (100, "left")]
    runs = {"data": [RUN | {"trial": [], "y": []}, RUN | {"X": -X}]}
    recording = read(runs)
    assert marks(recording) == [(210, "feet"), (300, "left")]
    assert (recording.gaps[0].sample, recording.units) == (200, ["µV"] * 3)
    assert_close(recording.data, np.hstack([X.T, -X.T]))
    assert_close(read(runs, variable="data{2}").data, -X.T)
    graz = read({"data": RUN | {"X": np.hstack([X, X]), "artifacts": [0, 0]}})
    assert graz.channel_names == ["C3", "Cz", "C4", "EOG1", "EOG2", "EOG3"]
    with pytest.raises(ValueError, match="outside its 200 samples"):
        read({"data": RUN | {"trial": [1, 900]}})


def test_runs_in_an_array_of_structures(tmp_path):
    run = tuple(for_scipy(RUN).values())
    savemat(tmp_path / "a.mat", {"data": np.array([run, run], [(name, object) for name in RUN])})
    assert [at for at, _ in marks(matlab.read(Request(tmp_path / "a.mat")))] == [10, 100, 210, 300]


def test_a_bnci_speller(read):
    codes, kinds = np.zeros((2, 200))
    codes[10:20], kinds[10:20], codes[50:60], kinds[50:60] = 3, 1, 8, 2
    lines = [f"{kind}{n}" for kind in ("Col", "Row") for n in range(1, 7)]
    run = {"X": X, "y": kinds, "y_stim": codes, "trial": 1, "classes_stim": lines}
    recording = read({"data": run | {"channels": ["Fz", "Cz", "Pz"]}})
    assert marks(recording) == [(10, "flash 3 nontarget"), (50, "flash 8 target")]
    assert (recording.fs, recording.info["speller"]["codes"]) == (256, "columns_first")
    assert recording.channel_names == ["Fz", "Cz", "Pz"]


def test_the_berlin_sets(read):
    header = {"fs": 100, "clab": ["C3", "Cz", "C4"], "classes": ["left", "foot"]}
    file = {"cnt": X.astype("i2"), "nfo": header, "mrk": {"pos": [11, 101], "y": [1, -1]}}
    recording = read(file)
    assert (marks(recording), recording.units[0]) == ([(10, "foot"), (100, "left")], "µV")
    assert_close(recording.data, X.T / 10)
    assert_close(read(file, units="uV").data, X.T)
    assert read(file | {"cnt": X / 10}).units[0] == ""
    tested = {"pos": [11, 101], "y": [1, np.nan], "className": ["right", "foot"]}
    assert marks(read(file | {"mrk": tested})) == [(10, "right"), (100, "unknown")]


def test_competition_iii_iiia(read):
    signal = X.copy()
    signal[50:60] = np.nan
    header = {"SampleRate": 250, "TRIG": [11, 101], "Classlabel": [4, np.nan]}
    recording = read({"s": signal, "HDR": header})
    assert (marks(recording), recording.gaps) == ([(10, "4"), (90, "unknown")], [Gap(50, 0.04)])


def test_competition_iii_ii(read):
    codes = np.zeros((2, 100))
    codes[0, :10], codes[1, :10], codes[1, 20:30] = 12, 12, 1
    recording = read(
        {"Signal": X.reshape(2, 100, 3), "StimulusCode": codes, "StimulusType": 1 * (codes == 12)}
    )
    flashes = [(0, "flash 12 target"), (100, "flash 12 target"), (120, "flash 1 nontarget")]
    assert (recording.fs, marks(recording), recording.gaps[0].sample) == (240, flashes, 100)
    assert_close(recording.data, X.T)


def test_competition_iv_4(read):
    file = {"train_data": X, "train_dg": -X[:, :2], "test_data": X[:50]}
    recording = read(file, channels=["ch1", "train_dg2"])
    assert (recording.fs, recording.data.tolist()) == (1000, [[*X[:, 0]], [*-X[:, 1]]])


def test_ninapro(read):
    file = {"emg": X, "glove": X, "restimulus": np.arange(199) // 150, "stimulus": np.zeros(200)}
    with pytest.raises(ValueError, match="DB1 is at 100 Hz"):
        read(file)
    recording = read(file, fs=2000)
    assert (marks(recording), recording.data.shape) == ([(0, "0"), (150, "1")], (3, 200))
    assert recording.info["other_channels"] == ["glove1", "glove2", "glove3"]
    assert marks(read(file | {"frequency": 200}, label_column="stimulus")) == [(0, "0")]


def test_fieldtrip(read):
    data = {"trial": [X[:120].T, X[120:].T], "label": ["C3", "Cz", "C4"], "fsample": 100}
    data |= {"time": [np.arange(n) / 100 - 0.2 for n in (120, 80)], "trialinfo": [[5], [6]]}
    recording = read({"data": data})
    assert (marks(recording), recording.channel_names[1]) == ([(20, "5"), (140, "6")], "Cz")
    assert_close(recording.data, X.T)


def test_damage_to_a_layout(tmp_path, damage):
    run = RUN | {"X": X[:4].astype("i1"), "trial": [1, 3]}
    savemat(tmp_path / "a.mat", for_scipy({"data": [run, run]}))
    damage(tmp_path / "a.mat")


def test_delsys_gives_its_emg_or_a_slower_channel_without_its_padding(read):
    data, times = X.T.copy(), np.arange(200) / np.c_[[1000, 1000, 100]]
    data[2, 20:] = times[2, 20:] = 0
    names = ["a: EMG 1", "b: EMG 2", "a: ACC.X 1"]
    variables = {"Channels": names, "Data": data, "Fs": np.c_[[1e3, 1e3, 100]], "Time": times}
    emg, motion = read(variables), read(variables, channels=names[2:])
    assert (emg.fs, emg.channel_names, motion.fs) == (1000, names[:2], 100)
    assert np.array_equal(emg.data, data[:2])
    assert np.array_equal(motion.data, data[2:, :20])


def test_labcharts_channels_are_not_taken_for_one(read):
    with pytest.raises(ValueError, match="LabChart"):
        read({"data": X.ravel(), "datastart": [1, 301], "dataend": [300, 600]}, fs=100)
    single = read({"data": X.ravel(), "datastart": 1, "dataend": 600, "samplerate": 100})
    assert (single.fs, single.data.tolist()) == (100, [X.ravel().tolist()])


def test_named_labels_may_be_a_sample_short(tmp_path):
    labels = np.arange(1999) // 1000
    savemat(tmp_path / "a.mat", {"emg": np.tile(X, (10, 1)), "restimulus": labels})
    with pytest.warns(UserWarning, match="1,999 labels for 2,000 samples"):
        recording = rv.read(tmp_path / "a.mat", fs=100, label_column="restimulus")
    assert marks(recording) == [(0, "0"), (1000, "1")]
