import struct

import mne
import numpy as np
import pytest
from support import assert_close

import ranvier as rv
from ranvier._data.events import Gap

ELECTRODES = (0, 16, 42)
COUNTS = np.random.default_rng(0).integers(-3000, 3000, (3, 40))
MICROVOLTS = COUNTS * [[0.09765625], [0.09765625], [366.3]]
STARTS = ("201231235958", "210101000010")  # two seconds each, ten apart


def frames(part):
    counts = COUNTS[:, 20 * part : 20 * part + 20]
    return np.vstack([counts + 32768, np.zeros(20)]).T.astype("<u2").tobytes()


def opening(signature):
    raw = bytearray(0x17FE)
    raw[:16] = raw[0x81:0x91] = signature
    struct.pack_into("<BI", raw, 0x91, 1, 0x400)
    return raw


def block(start):
    head = b"\x01TIME".ljust(0x14, b"\0") + bytes.fromhex(start) + struct.pack("<HI", 0xC00A, 20)
    return head.ljust(0x26, b"\0") + b"\3" + b"".join(struct.pack("B9x", e) for e in ELECTRODES)


def classic(parts=2):
    raw = opening(b"EEG-1100A V01.00")
    raw[0x411] = parts
    for part in range(parts):
        struct.pack_into("<I", raw, 0x412 + 20 * part, len(raw))
        raw += block(STARTS[part]) + frames(part)
    return raw


def extended():
    raw = opening(b"EEG-1200A V01.00")
    struct.pack_into("<BI", raw, 0x411, 1, len(raw))
    raw += block(STARTS[0])
    struct.pack_into("<I", raw, 0x3EE, len(raw))
    raw += struct.pack("<18xI20xI", len(raw) + 22, len(raw) + 46)
    for part, start in enumerate(STARTS):
        raw += (b"\x01TIME".ljust(0x12, b"0") + b"\2\2" + f"20{start}".encode()).ljust(68, b"\0")
        raw += struct.pack("<H2x", 3) + b"".join(struct.pack("<H8x", e) for e in ELECTRODES)
        raw += frames(part)
    return raw


def write(folder, raw):
    (folder / "a.EEG").write_bytes(raw)
    (folder / "a.21e").write_bytes(b"[ELECTRODE]\r\n0000=M1\r\n[SD_DEF]\r\n0000=0000,0000\r\n")
    (folder / "a.PNT").write_bytes(b"EEG-1100A V01.00 Jane Roe")
    log = opening(b"EEG-1100A V01.00")[:0x400] + struct.pack("18xBx", 3)
    for text, time in ((b"early", b"000001"), (b"paused", b"000005"), (b"late", b"000013")):
        log += text.ljust(20, b"\0") + time.ljust(25, b"\0")
    (folder / "a.LOG").write_bytes(log)
    return folder / "a.EEG"


@pytest.mark.parametrize("layout", [classic, extended])
def test_pauses_are_gaps_and_shift_no_channel(tmp_path, layout):
    write(tmp_path, layout())
    for name in ("a.EEG", "a.21e", "a.LOG", "a.PNT"):
        with pytest.warns(UserWarning, match="1 gap"):
            recording = rv.read(tmp_path / name)
        assert (recording.fs, recording.channel_names) == (10, ["M1", "FZ", "DC01"])
        np.testing.assert_allclose(recording.data, MICROVOLTS, rtol=1e-5)
        assert recording.gaps == [Gap(20, 10)]
        assert recording.events == [
            rv.Event(1, "early"),
            rv.Event(2, "paused"),
            rv.Event(3, "late"),
        ]
        assert "Roe" not in repr(vars(recording))


@pytest.mark.parametrize("layout", [classic, extended])
def test_a_cut_off_file_keeps_its_whole_samples(tmp_path, layout):
    with pytest.warns(UserWarning, match="cut off|1 gap"):
        recording = rv.read(write(tmp_path, layout()[:-11]), channels="fz")
    assert_close(recording.data, MICROVOLTS[1:2, :38])


def test_missing_files_are_named(tmp_path):
    (tmp_path / "a.EEG").write_bytes(classic(1))
    with pytest.warns(UserWarning, match=r"no \.(21E|LOG) file"):
        assert rv.read(tmp_path / "a.EEG").channel_names == ["FP1", "FZ", "DC01"]
    (tmp_path / "b.PNT").touch()
    with pytest.raises(ValueError, match=r"b\.eeg, which is not beside it"):
        rv.read(tmp_path / "b.PNT")


def test_a_claim_of_billions_of_samples_is_refused(tmp_path):
    raw = classic(1)
    struct.pack_into("<I", raw, 0x17FE + 0x1C, 2**32 - 1)
    with pytest.raises(ValueError, match="limit"):
        rv.read(write(tmp_path, raw))


def test_a_real_file_agrees_with_its_export_and_with_mne(recordings):
    path = recordings / "formats/nihon_kohden/MB0400FU.EEG"
    ours, export = rv.read(path), rv.read(path.with_suffix(".EDF"))
    np.testing.assert_allclose(ours.data[:23], export.data[:23], atol=0.01)
    assert [event.onset for event in ours.events] == [event.onset for event in export.events]
    raw = mne.io.read_raw_nihon(path, preload=True, verbose="error")
    assert ours.channel_names == raw.ch_names
    np.testing.assert_allclose(ours.data, 1e6 * raw.get_data(), rtol=1e-5, atol=0.01)


@pytest.mark.parametrize("layout", [classic, extended])
def test_damage_gives_only_value_errors(tmp_path, damage, layout):
    damage(write(tmp_path, layout()))
    damage(tmp_path / "a.LOG", 0.3)
    damage(tmp_path / "a.21e", 0.2)
