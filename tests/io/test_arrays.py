import io
import struct
import tracemalloc
import zipfile
import zlib

import numpy as np
import pytest
from scipy.io import loadmat, savemat

import ranvier as rv

DATA = np.random.default_rng(0).integers(-99, 99, (3, 20))
NAMES = ["C3", "Cz", "Öz1"]
SAVERS = {
    "plain.npz": lambda path, arrays: np.savez(path, **arrays),
    "packed.npz": lambda path, arrays: np.savez_compressed(path, **arrays),
    "plain.mat": savemat,
    "packed.mat": lambda path, arrays: savemat(path, arrays, do_compression=True),
}


@pytest.fixture(params=SAVERS)
def save(request, tmp_path):
    def run(**arrays):
        SAVERS[request.param](tmp_path / request.param, arrays)
        return tmp_path / request.param

    return run


@pytest.mark.parametrize("stored", [DATA, DATA.T, DATA.T.astype(">f4"), DATA[None].astype("i1")])
def test_the_longer_axis_is_time(tmp_path, save, stored):
    np.save(tmp_path / "a.npy", stored)
    for path in (tmp_path / "a.npy", save(anything=stored)):
        assert rv.read(path, fs=10).data.tolist() == DATA.tolist()


def test_rate_names_and_labels(save):
    path = save(eeg=DATA.T, fs=10, channel_names=NAMES, y=np.arange(20) // 15)
    recording = rv.read(path, label_column="y", channels=["Öz1", "C3"])
    assert (recording.fs, recording.data.tolist()) == (10, DATA[[2, 0]].tolist())
    assert recording.events == [rv.Event(0, "0", duration=1.5), rv.Event(1.5, "1", duration=0.5)]
    assert rv.read(path, label_column=0).channel_names == NAMES[1:]
    assert rv.read(save(data=DATA[:, :2], fs=1, channels=NAMES)).data.shape == (3, 2)


def test_what_is_ambiguous_is_refused(save):
    path = save(a=DATA, b=-DATA)
    assert rv.read(path, fs=1, variable="b").data[0, 0] == -DATA[0, 0]
    with pytest.raises(ValueError, match="variable="):
        rv.read(path, fs=1)
    for arrays, cause in (
        ({"a": DATA}, "give that as fs"),
        ({"a": np.eye(3), "fs": 1}, "either axis"),
        ({"a": np.ones((2, 3, 4)), "fs": 1}, "Epochs"),
        ({"a": 1j * DATA, "fs": 1}, "no array of real"),
        ({"a": DATA, "fs": -1}, "no sampling rate"),
        ({"a": DATA, "fs": 1, "channels": NAMES[:2]}, "2 channel names"),
    ):
        with pytest.raises(ValueError, match=cause):
            rv.read(save(**arrays))


def test_matlab_structures_and_cells(tmp_path):
    fields = {"data": DATA, "srate": 10.0, "channels": np.array(NAMES, object), "note": "x"}
    savemat(tmp_path / "a.mat", {"EEG": fields})
    recording = rv.read(tmp_path / "a.mat")
    assert (recording.fs, recording.channel_names) == (10, NAMES)
    assert recording.data.tolist() == DATA.tolist()


def test_a_real_matlab_file_agrees_with_scipy(recordings):
    path = recordings / "p300_wadsworth/AAS010R02.mat"
    np.testing.assert_array_equal(rv.read(path).data, loadmat(path)["signal"].T)


def test_pickles_are_never_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}, {}]))
    with pytest.raises(ValueError, match="never loaded"):
        rv.read(tmp_path / "a.npy", fs=1)
    np.savez(tmp_path / "a.npz", data=DATA, notes={})
    with pytest.warns(UserWarning, match="left out 'notes'"):
        assert rv.read(tmp_path / "a.npz", fs=1).data.shape == DATA.shape


def test_wild_claims_are_refused_without_the_memory(tmp_path):
    def header(shape):
        file = io.BytesIO()
        description = {"descr": "<f8", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, description)
        return file.getvalue()

    (tmp_path / "huge.npy").write_bytes(header((8, 10**10)))
    (tmp_path / "short.npy").write_bytes(header((8, 10**8)))
    with zipfile.ZipFile(tmp_path / "bomb.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.npy", header((9, 2**20)) + bytes(72 * 2**20))
    packed = zlib.compress(struct.pack("<II", 14, 2**30) + bytes(1000))
    start = b"MATLAB".ljust(124) + b"\0\1IM" + struct.pack("<II", 15, len(packed))
    (tmp_path / "bomb.mat").write_bytes(start + packed)
    tracemalloc.start()
    try:
        for path in tmp_path.iterdir():
            with pytest.raises(ValueError, match=r"limit|cut off"):
                rv.read(path, fs=1)
        assert tracemalloc.get_traced_memory()[1] < 2**24
    finally:
        tracemalloc.stop()


def test_damage_to_several_arrays_gives_only_value_errors(save, damage):
    damage(
        save(data=DATA.astype("i1"), fs=10, channels=NAMES, y=DATA[0] > 0), 0.5, label_column="y"
    )


def test_damage_to_other_layouts_gives_only_value_errors(tmp_path, damage):
    np.save(tmp_path / "a.npy", DATA.astype("i1"))
    damage(tmp_path / "a.npy", fs=1)
    savemat(tmp_path / "a.mat", {"s": {"data": DATA[:, :4], "channels": np.array(NAMES, object)}})
    damage(tmp_path / "a.mat", fs=1)
