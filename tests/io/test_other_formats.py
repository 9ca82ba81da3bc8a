"""ThinkGear captures, BrainVision, GDF and XDF."""

import shutil
import struct
import warnings

import mne
import numpy as np
import pytest
from support import assert_close

import ranvier as rv
from ranvier._data.events import Gap
from ranvier._io.external import brainvision as brainvision_reader
from ranvier._io.external import xdf as xdf_reader
from ranvier._io.shared.formats import is_main
from ranvier._io.shared.request import Request


def test_every_real_file_reads(recordings):
    paths = [p for p in recordings.glob("formats/*/*") if not p.name.startswith("LICENSE")]
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        read = [rv.read(path) for path in paths]
    assert len(read) >= 28
    assert all(np.isfinite(recording.data).all() for recording in read)


def test_a_thinkgear_capture(tmp_path, damage):
    payloads = [b"\x80\2" + struct.pack(">h", count) for count in range(-20, 20)]
    raw = bytearray(b"".join(b"\xaa\xaa\4" + p + bytes([~sum(p) & 255]) for p in payloads))
    raw[8 * 30 + 5] ^= 1
    (path := tmp_path / "a.bytes").write_bytes(raw[3:])
    with pytest.warns(UserWarning, match="1 gap"):
        recording = rv.read(path)
    assert (recording.channel_names, recording.gaps) == (["Fp1"], [Gap(29, 1 / 512)])
    assert_close(recording.data[0], np.r_[-19:10, 11:20] * 0.2197265625)
    damage(path)


def test_the_real_thinkgear_capture(recordings):
    assert rv.read(recordings / "formats/thinkgear/baseline.bytes").data.shape == (1, 165_093)


@pytest.fixture
def brainvision(tmp_path):
    (tmp_path / "a.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        "DataFile=a.eeg\nMarkerFile=a.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        "NumberOfChannels=2\nSamplingInterval=10000\n[Binary Infos]\nBinaryFormat=INT_16\n"
        "[Channel Infos]\nCh1=C3,,0.5,µV\nCh2=Skin,,1,µS\n",
        "utf-8",
    )
    (tmp_path / "a.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        "[Marker Infos]\nMk1=New Segment,,1,1,0\nMk2=Stimulus,S  1,11,1,0\n"
        "Mk3=New Segment,,21,1,0\n"
    )
    np.arange(100, dtype="<i2").tofile(tmp_path / "a.eeg")
    return tmp_path / "a.vhdr"


def test_brainvision_from_any_of_its_files(brainvision):
    for path in brainvision.parent.iterdir():
        with pytest.warns(UserWarning, match="1 gap"):
            recording = rv.read(path)
        assert_close(recording.data[0], np.arange(50))
        assert_close(recording.data[1], np.arange(1, 100, 2) / 1e6)
        assert (recording.units, recording.gaps[0].sample) == (["µV", "S"], 20)
        assert recording.events == [rv.Event(0.1, "Stimulus/S  1", duration=0.01)]
        assert is_main(path) == (path == brainvision)
    with pytest.raises(ValueError, match="label_column= is for tables"):
        rv.read(brainvision, label_column=0)
    with pytest.raises(ValueError, match="variable= is for"):
        rv.read(brainvision, variable="data")


@pytest.mark.parametrize(("unit", "gain"), [("µV", 1), ("", 1), ("mV", 1e3), ("\u03bcV", 1)])
def test_brainvision_channels_that_mne_calls_misc(brainvision, unit, gain):
    header = brainvision.read_text("utf-8").replace("Skin,,1,µS", f"EMG,,1,{unit}")
    brainvision.write_text(header + "[Coordinates]\nCh1=1,-45,0\nCh2=0,0,0\n", "utf-8")
    recording = brainvision_reader.read(Request(brainvision))
    assert recording.units == ["µV", "µV"]
    assert_close(recording.data, [np.arange(50), gain * np.arange(1, 100, 2)])
    stored = brainvision_reader.read(Request(brainvision, units="V"))
    assert_close(stored.data, [np.arange(50), np.arange(1, 100, 2)])


def test_damaged_brainvision(brainvision, damage):
    damage(brainvision, 0.2)
    damage(brainvision.with_suffix(".vmrk"), 0.1)
    brainvision.write_bytes(brainvision.read_bytes().replace(b"Channels=2", b"Channels=4000000000"))
    with pytest.raises(ValueError, match="4,000,000,000 channels"):
        rv.read(brainvision)


@pytest.mark.parametrize("name", ["test.vhdr", "test_1ch.gdf"])
def test_real_files_agree_with_mne(recordings, name):
    path = recordings / "formats/other" / name
    raw, recording = mne.io.read_raw(path, verbose="error"), rv.read(path)
    assert (recording.channel_names, recording.fs) == (raw.ch_names, raw.info["sfreq"])
    assert_close(recording.data[0], 1e6 * raw.get_data()[0])


def test_damaged_gdf(recordings, tmp_path, damage):
    path = shutil.copyfile(recordings / "formats/other/test_1ch.gdf", tmp_path / "a.gdf")
    raw = path.read_bytes()
    path.write_bytes(raw[:236] + struct.pack("<q", 10**10) + raw[244:])
    with pytest.raises(ValueError, match="limit"):
        rv.read(path)
    path.write_bytes(raw[:236] + struct.pack("<q", 20) + raw[244:592])
    damage(path, 0.3)


def stream(number, name, rate, kind, labels, rows):
    def chunk(tag, content):
        return struct.pack("<BIHI", 4, len(content) + 6, tag, number) + content

    channels = "".join(
        f"<channel><label>{x}</label><unit>millivolts</unit></channel>" for x in labels
    )
    header = (
        f"<info><name>{name}</name><type>{name}</type><channel_count>{len(labels)}</channel_count>"
        f"<nominal_srate>{rate}</nominal_srate><channel_format>{kind}</channel_format>"
        f"<desc><channels>{channels}</channels></desc></info>"
    )
    samples = b"".join(struct.pack("<Bd", 8, time) + values for time, values in rows)
    return chunk(2, header.encode()) + chunk(3, bytes([1, len(rows)]) + samples)


@pytest.fixture
def xdf(tmp_path):
    pytest.importorskip("pyxdf")
    rows = [(50 + n / 10, struct.pack("<2f", n, n)) for n in (*range(20), *range(50, 60))]
    raw = stream(1, "EEG", 10, "float32", ["Counter", "C3"], rows)
    raw += stream(2, "Markers", 0, "string", ["cue"], [(50.5, b"\1\2go"), (55.2, b"\1\4stop")])
    (tmp_path / "a.xdf").write_bytes(b"XDF:" + raw)
    return tmp_path / "a.xdf"


def test_xdf_markers_gaps_and_streams(xdf):
    with pytest.warns(UserWarning, match="1 gap"):
        recording = rv.read(xdf)
    assert (recording.channel_names, recording.units) == (["C3"], ["µV"])
    assert_close(recording.data[0], 1000 * np.r_[:20, 50:60])
    assert recording.gaps == [Gap(20, 3)]
    assert recording.events == [rv.Event(0.5, "go"), rv.Event(2.2, "stop")]

    rows = [(50 + n / 100, struct.pack("<h", n)) for n in range(200)]
    xdf.write_bytes(xdf.read_bytes() + stream(3, "Audio", 100, "int16", ["left"], rows))
    with pytest.warns(UserWarning, match=r"not \['Audio'\]|1 gap"):
        assert rv.read(xdf).fs == 10
    assert rv.read(xdf, variable="Audio").fs == 100


@pytest.mark.parametrize(("unit", "gain"), [(b"Volts", 1e6), (b"nanovolts", 1e-3), (b"-6", 1)])
def test_xdf_voltages_are_spelt_as_in_live_streams(xdf, unit, gain):
    xdf.write_bytes(xdf.read_bytes().replace(b"millivolts", unit.ljust(10)))
    with pytest.warns(UserWarning, match="1 gap"):
        recording = rv.read(xdf)
    assert recording.units == ["µV"]
    assert_close(recording.data[0], gain * np.r_[:20, 50:60])


def test_damaged_xdf(xdf, damage):
    damage(xdf, 0.5)
    xdf.write_bytes(xdf.read_bytes()[:-3])
    with pytest.warns(UserWarning, match="cut off|1 gap"):
        assert rv.read(xdf).duration == 3


def eeg_stream(rate, first=0, n=100):
    rows = [(50 + at / 100, struct.pack("<f", at + 1)) for at in range(first, first + n)]
    return stream(1, "EEG", rate, "float32", ["C3"], rows)


def read_xdf(folder, content, **options):
    (folder / "a.xdf").write_bytes(b"XDF:" + content)
    request = Request(folder / "a.xdf", **options)
    return xdf_reader.read(request), request


@pytest.mark.parametrize(
    ("name", "rate", "codes"),
    [
        ("Markers", 10000, {20: 7, 60: 7}),
        ("Markers", 2, {20: 7, 60: 7}),
        ("Cues", 500, {20: 7, 60: 7}),
        ("Markers", 100, {at: 7 * (20 <= at < 30 or at == 60) for at in range(100)}),
    ],
)
def test_xdf_integer_markers_with_a_rate(tmp_path, name, rate, codes):
    rows = [(50 + at / 100, struct.pack("<i", code)) for at, code in codes.items()]
    content = eeg_stream(100) + stream(2, name, rate, "int32", ["code"], rows)
    recording, request = read_xdf(tmp_path, content)
    assert (recording.events, request.warnings) == ([rv.Event(0.2, "7"), rv.Event(0.6, "7")], [])


def test_xdf_with_no_rate_and_a_stated_unit(tmp_path):
    recording, request = read_xdf(tmp_path, eeg_stream(0), units="uV")
    assert (recording.fs, recording.data[0, 0], recording.events) == (100, 1, [])
    assert "timestamps" in request.origins["rate"]


def test_xdf_after_a_crash(tmp_path):
    whole, more = eeg_stream(100), eeg_stream(100, 150)
    more = more[more.index(b"</info>") + 7 :]
    for tail in (bytes(4096), more[:600] + bytes(4096), b"\7junk"):
        recording, request = read_xdf(tmp_path, whole + tail)
        assert_close(recording.data[0], 1000 * np.arange(1, 101))
        assert "cut off" in request.warnings[0]
    boundary = b"\1\x12\5\0" + bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
    recording, request = read_xdf(tmp_path, whole + bytes(99) + boundary + more)
    assert (recording.data.shape, recording.gaps) == ((1, 200), [Gap(100, 0.5)])
    assert "damaged bytes" in request.warnings[0]
