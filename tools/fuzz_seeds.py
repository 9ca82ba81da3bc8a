"""Small valid inputs from which tools/fuzz.py starts. Most come from the tests' builders."""

import io
import json
import runpy
import struct
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import savemat

import ranvier as rv
from ranvier._data.events import Gap
from ranvier.devices import _myo_packets

TESTS = Path(__file__).resolve().parents[1] / "tests"
SIGNAL = np.random.default_rng(0).normal(0, 30, (32, 400)).round(2)
NEXT_FILE = b"<next file>"


@cache
def builders(name: str) -> dict[str, Any]:
    sys.path.insert(0, str(TESTS))
    return runpy.run_path(str(TESTS / "io" / f"test_{name}.py"))


def thinkgear(folder: Path) -> Iterator[bytes]:
    payloads = [b"\x80\x02" + struct.pack(">h", int(count)) for count in SIGNAL[0, :12]]
    payloads[4:4] = [b"\x02\x00\x83\x18" + bytes(24), b"\x55\x55\x03\x01", b"\xd0\x02\x01\x02"]
    yield b"".join(bytes([0xAA, 0xAA, len(p), *p, ~sum(p) & 0xFF]) for p in payloads)


def myo(folder: Path) -> Iterator[bytes]:
    counts = SIGNAL[:8].T.astype(np.int8).tobytes()
    yield bytes([4, 20, *counts[:20]]) + b"".join(bytes([n, 16, *counts[:16]]) for n in range(4))


def cortex(folder: Path) -> Iterator[bytes]:
    marks = [[], [{"label": "left", "value": 1}]]
    rows = [[at % 128, 0, *SIGNAL[:2, at], 0, marks[at % 2]] for at in (126, 127, 128, 131)]
    yield json.dumps([{"eeg": r, "time": 1.7e9 + i / 128} for i, r in enumerate(rows)]).encode()


def bci2000(folder: Path) -> Iterator[bytes]:
    for kind in ("int16", "int32", "float32"):
        yield builders("bci2000")["write"](folder / "a.dat", kind=kind).read_bytes()


def nihon_kohden(folder: Path) -> Iterator[bytes]:
    made = builders("nihon_kohden")
    for layout in ("classic", "extended"):
        made["write"](folder, made[layout]())
        yield NEXT_FILE.join((folder / f"a.{end}").read_bytes() for end in ("EEG", "21e", "LOG"))


def edf(folder: Path) -> Iterator[bytes]:
    data = np.vstack([SIGNAL[0, :30], np.arange(30) % 10, np.arange(30) // 14 % 2])
    events = [
        rv.Event(0.5, "left", duration=1),
        rv.Event(2, 'speller layout {"codes": {"1": "A"}}'),
    ]
    for names in (["C3", "Status", "marker"], ["C3", "COUNTER", "INTERPOLATED"]):
        recording = rv.Recording(data, 10, names, events=events, gaps=[Gap(10, 2.0)])
        for path in (folder / "a.edf", folder / "a.bdf"):
            rv.write(recording, path, overwrite=True)
            yield path.read_bytes()
            yield path.read_bytes().replace(b"Ranvier", b"Another")  # whose triggers are judged
            yield path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"\0+2\x14", b"\0+4\x14")


def text(folder: Path) -> Iterator[bytes]:
    made, at = builders("text"), np.delete(np.arange(14), 9)
    table, signal, stamps = made["table"], SIGNAL[:, at], 1.7e9 + at / 250
    myo_header = "timestamp," + ",".join(_myo_packets.EMG_NAMES)
    texts = [
        made["CLEAN"],
        made["EMOTIV"],
        made["openbci"](at),
        "%OpenBCI\n%Sample Rate = 250 Hz\n" + table("Sample Index, EXG Channel 0", at, signal[0]),
        table(myo_header, 1_700_000_000_000_000 + 5000 * at, *signal[:8].astype(int)),
        table("timestamps,TP9,AF7,AF8,TP10", stamps, *signal[:4]),
        table("", at, *signal[:12], stamps, at // 12, separator="\t"),
        table("", stamps, at, *[at % 3] * 4, separator=" "),
        table("t,counter,C3,marker,label\ns,-,mV,-,-", at / 250, at, signal[0], at % 2, at // 5),
        "a;b;pose\n" + "1,5;2;rest\n" * 4,
    ]
    yield texts[-1].encode("utf-16")
    texts += [text[:1200] for text, _, _ in builders("text_exports")["EXPORTS"].values()]
    texts += [
        "=~=~=~ PuTTY\nReady\n" + "12:00:00.010 -> raw:315,env:9.5 mV\n" * 9,
        "12:00:00.010 -> A1: 315\n12:00:00.010 -> A2: 9 ms\n12:00:00.010 -> \n" * 9,
        "Time (s);C3;Sampling Rate\n0;1;250\n" + table("", at / 250, signal[0], separator=";"),
        table("", *signal[:14], at, 0 * at + 90, 0 * at + 1, at % 3, at // 12),
        "# Sampling rate (Hz):= 1,259.3\n# Sampling interval: 4 ms\n" + table("", at, signal[0]),
        table("", *(np.char.mod("%f", own) for own in (at, *signal[:9], stamps, 0 * at))),
        table("", *(np.repeat(own, 2) for own in (2 * at, signal[0], stamps))),
        table("", 1.7e9 + np.arange(80) // 16 / 2, np.arange(80) % 8, SIGNAL[0, :80]),
    ]
    yield from (text.encode() for text in texts)


def workbook(folder: Path) -> Iterator[bytes]:
    made = builders("spreadsheets")
    yield made["cells"](made["ROWS"][:6]).encode()
    yield b'<row r="2"><c><v>1</v></c><c t="b"><v>1</v></c></row><row><c><v>2</v></c></row>'
    yield made["REPEATED"].format(3, 2).encode()


def matlab(folder: Path) -> Iterator[bytes]:
    signal, codes = SIGNAL[:2, :6], np.arange(6) // 2
    contents = [
        {"x": signal, "y": codes, "fs": 250, "channels": ["C3", "marker"]},
        {"eeg": {"data": signal, "srate": 250.0, "ch_names": np.array(["C3", "label"], object)}},
        {"signal": signal.T, "StimulusCode": codes * 1.0, "StimulusType": codes % 2},
    ]
    for content in contents:
        for packed in (False, True):
            savemat(file := io.BytesIO(), content, do_compression=packed)
            yield file.getvalue()


def xls(folder: Path) -> Iterator[bytes]:
    made = builders("spreadsheets")
    yield made["xls"](folder / "seed.xls", notes=[["age", 30]], data=made["ROWS"][:9]).read_bytes()


def matlab_layouts(folder: Path) -> Iterator[bytes]:
    made = builders("matlab_layouts")
    X, times = made["X"][:4].astype("i1"), np.arange(4) / 10
    run = made["RUN"] | {"X": X, "trial": [1, 3]}
    berlin = {"fs": 100, "clab": ["a", "b", "c"], "classes": ["l", "r"]}
    speller = {"X": X, "y": [0, 1, 2, 0], "y_stim": [0, 1, 2, 0], "classes_stim": ["Col"] * 12}
    fieldtrip = {"trial": [X.T, X.T], "time": [times, times], "label": ["a", "b", "c"]}
    contents = [
        {"data": [run, run]},
        {"cnt": X, "nfo": berlin, "mrk": {"pos": [1, 2], "y": [1, -1]}},
        {"s": X, "HDR": {"SampleRate": 250, "TRIG": [1, 2], "Classlabel": [1, 2], "PhysDim": "uV"}},
        {"Signal": X.reshape(2, 2, 3), "StimulusCode": np.eye(2), "StimulusType": np.eye(2)},
        {"emg": X, "glove": X, "restimulus": [0, 1, 1, 0], "frequency": 200},
        {"data": speller | {"trial": 1}},
        {"data": fieldtrip | {"fsample": 10, "trialinfo": [[1], [2]]}},
        {"Channels": ["a", "EMG", "c"], "Data": X.T, "Fs": [5, 10, 5], "Time": np.c_[times].T},
        {"x": X, "t": times, "fs_Hz": 10},
    ]
    for content in contents:
        savemat(file := io.BytesIO(), made["for_scipy"](content))
        yield file.getvalue()
    savemat(file := io.BytesIO(), {"x": X, "fs": 10.0, "channels": ["a", "b", "c"]}, format="4")
    yield file.getvalue()


def matlab_7_3(folder: Path) -> Iterator[bytes]:
    made = builders("matlab_layouts")
    content = {"eeg": {"x": made["X"][:5], "fs": 100, "channels": ["C3", "C4", "Cz"]}}
    yield made["write_7_3"](folder / "seed.mat", content).read_bytes()


def gdf(folder: Path) -> Iterator[bytes]:
    made = builders("gdf")
    for version in ("1.25", "2.10", "2.51"):
        options = {"version": version, "events": [200, (5, 769)]}
        yield made["write"](folder / "a.gdf", made["COUNTS"][:, :20], **options).read_bytes()


def xdf(folder: Path) -> Iterator[bytes]:
    made = builders("other_formats")
    codes = [(50 + at / 100, struct.pack("<i", at % 2)) for at in range(4)]
    words = made["stream"](3, "Notes", 0, "string", ["c"], [(50.1, b"\1\2go")])
    for rate in (0, 100):
        markers = made["stream"](2, "Markers", rate, "int32", ["c"], codes)
        yield b"XDF:" + made["eeg_stream"](rate, 0, 20) + markers + words + bytes(20)


def wfdb(folder: Path) -> Iterator[bytes]:
    made = builders("wfdb")
    made["write"](folder)
    mark = made["mark"]
    notes = mark(22, 0, b"## time resolution: 100") + mark(1, 10) + mark(22, 5, b"go") + bytes(2)
    yield NEXT_FILE.join([(folder / "a.hea").read_bytes(), (folder / "a.dat").read_bytes(), notes])


def fif(folder: Path) -> Iterator[bytes]:
    raw = rv.Recording(SIGNAL[:2, :20], 100, ["C3", "C4"]).to_mne()
    raw.save(folder / "seed_raw.fif", verbose="error")
    yield (folder / "seed_raw.fif").read_bytes()


def eeglab(folder: Path) -> Iterator[bytes]:
    made, events = builders("mne_formats"), [("a", 2.0, 1.0), ("boundary", 4.5, 2.0)]
    yield made["write_set"](folder / "seed.set", events, made["DATA"][:, :9], pnts=9).read_bytes()


def bids(folder: Path) -> Iterator[bytes]:
    events = b"onset\tduration\ttrial_type\tvalue\n1\t2\ta\t1\n0.7\tn/a\tb\t2\n"
    channels = b"name\ttype\tunits\tstatus\nC3\tEEG\tmV\tbad\nD\tTRIG\tn/a\tgood\n"
    yield NEXT_FILE.join([events, channels, b'{"SamplingFrequency": 100}'])


def model(folder: Path) -> Iterator[bytes]:
    for path in sorted((TESTS / "decoders" / "saved").glob("*.rvm")):
        raw = path.read_bytes()
        end = 24 + struct.unpack_from("<I", raw, 12)[0]
        yield raw[24:end] + b"\0" + raw[end:-4]
