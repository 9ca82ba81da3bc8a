"""Coverage-guided fuzzing of the parsers: python tools/fuzz.py TARGET [seconds]. Needs atheris.

Any input must give a result or ValueError, in bounded time and memory. The decoders of packets
never raise, and give the same however their input is cut. The first input that breaks this is saved
in the working directory; give its path in place of the seconds to run it again. Linux only.
"""

import argparse
import copy
import io
import json
import math
import os
import random
import re
import resource
import struct
import sys
import tempfile
import warnings
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

import atheris  # type: ignore[import-untyped]
import numpy as np

READERS = """bci2000 edf.reader arrays.matlab nihon_kohden.reader text.reader text.spreadsheet
thinkgear.capture external.eeglab external.fif external.gdf external.wfdb_records external.xdf"""

with atheris.instrument_imports(include=["ranvier"]):
    import fuzz_seeds as seeds
    from fuzz_seeds import NEXT_FILE, SIGNAL, builders

    import ranvier as rv
    from ranvier._data.events import Gap
    from ranvier._io.thinkgear import packets
    from ranvier.decoders import P300Speller
    from ranvier.devices import _emotiv_samples, _myo_packets

    for lazy in READERS.split():
        import_module(f"ranvier._io.{lazy}")
    import_module("ranvier.decoders._storage.files")

SECONDS_EACH, SPARE_BYTES = 5, 2**29
OPTIONS: list[dict[str, Any]] = [
    {},
    {"fs": 250},
    {"fs": 250, "label_column": -1},
    {"channels": ["C3"]},
    {"fs": 128, "channels": ["MOT.Q0"]},
    {"encoding": "cp1252"},
    {"start": 0.7, "stop": 2.2},
    {"units": "mV"},
    {"fs": 250, "variable": "x", "label_column": "y"},
]
COLUMNS = ["COUNTER", "INTERPOLATED", "AF3", "O1", "RAW_CQ", "MARKERS"]
NUMBERS = [0, 1, -1, 2, 3, 255, 4096, 2**16, 2**20, 2**24, 2**31 - 1, 2**32, 2**62, 2**63, 10**400]
FLOATS = [0.0, -1.0, 0.5, 5e-324, 1e-300, 1e-9, 1e9, 1e308, -1e308, math.inf, math.nan]
WORDS = b"|0|-1|nan|inf|1e308|-1e308|1e-320|99999999|1e29|1e-29|\xb2|\xc2\xb2".split(b"|")
WORDS.append(b"0." + b"0" * 315 + b"1")

Item = TypeVar("Item")


def pieces(items: Sequence[Item], data: bytes) -> Iterator[Sequence[Item]]:
    rng, at = random.Random(data), 0
    while at < len(items):
        yield items[at : (at := at + rng.choice([0, 1, 1, 2, 3, 7, 40]))]


def read(endings: str, data: bytes, folder: Path) -> None:
    """The last byte chooses the options, and NEXT_FILE comes before each sidecar."""
    paths = [folder / f"a.{ending}" for ending in endings.split()]
    for path in paths:
        path.unlink(missing_ok=True)
    for path, content in zip(paths, data[:-1].split(NEXT_FILE), strict=False):
        path.write_bytes(content)
    with suppress(ValueError):
        rv.read(paths[0], **OPTIONS[sum(data[-1:]) % len(OPTIONS)])


def workbook(data: bytes, folder: Path) -> None:
    """The rows of one sheet, since nearly every change to a zip file would stop at its checksum."""
    rows = data.decode(errors="replace")
    with suppress(ValueError):
        rv.read(builders("spreadsheets")["xlsx"](folder / "a.xlsx", data=rows), fs=1000)
    with suppress(ValueError):
        rv.read(builders("spreadsheets")["ods"](folder / "a.ods", rows), fs=1000)
    for path in folder.glob("a.*"):
        path.unlink()  # overwriting waits for the disk


def bids(data: bytes, folder: Path) -> None:
    """The side files of a sound recording."""
    if not (path := folder / "sub-1_eeg.edf").exists():
        signal = np.vstack([SIGNAL[0], np.arange(400) // 100 % 2])
        rv.write(rv.Recording(signal, 100, ["C3", "D"], units=["", ""], gaps=[Gap(50, 1.0)]), path)
    names = ("events.tsv", "channels.tsv", "eeg.json")
    for name, content in zip(names, [*data.split(NEXT_FILE), b"", b""], strict=False):
        (side := folder / f"sub-1_{name}").unlink(missing_ok=True)
        side.write_bytes(content)
    with suppress(ValueError):
        rv.read(path)


def thinkgear(data: bytes, folder: Path) -> None:
    def decoded(blocks: Sequence[Sequence[int]]) -> tuple[list[Any], list[Any]]:
        decoder = packets.Decoder()
        fed = [decoder.feed(bytes(block)) for block in blocks]
        runs = [run for found, _ in fed for run in found]
        samples = [(run.lost * (not i), n) for run in runs for i, n in enumerate(run.counts)]
        return samples, [row for _, others in fed for row in others]

    assert decoded([data]) == decoded([*pieces(data, data)])
    read("bytes", data, folder)


def same_for_any_cutting(new: Callable[[], Any], items: list[Any], data: bytes) -> None:
    whole, decoder = new().feed(items), new()
    parts = [decoder.feed(part) for part in [[], *pieces(items, data)]]
    assert whole[1].shape[-1] == whole[0].shape[1]
    assert (np.atleast_2d(whole[1])[0] >= 0).all()  # the losses, or the counts
    for at in (0, 1):
        assert np.array_equal(whole[at], np.hstack([part[at] for part in parts]), equal_nan=True)
    if len(whole) > 2:
        starts = np.cumsum([0, *(part[0].shape[1] for part in parts)])
        marks = [(starts[i] + at, label) for i, part in enumerate(parts) for at, label in part[2]]
        assert marks == whole[2]


def myo(data: bytes, folder: Path) -> None:
    """Each notification is a byte for its characteristic, one for its size, and its content."""
    uuids, stream, notifications = [*_myo_packets.EMG, _myo_packets.IMU, ""], io.BytesIO(data), []
    while len(head := stream.read(2)) == 2:
        notifications.append((uuids[head[0] % len(uuids)], stream.read(head[1] % 32)))
    for imu in (False, True):
        same_for_any_cutting(partial(_myo_packets.Decoder, imu), notifications, data)


def cortex(data: bytes, folder: Path) -> None:
    try:
        messages = json.loads(data)
    except (ValueError, RecursionError):
        return
    if isinstance(messages, list):
        same_for_any_cutting(partial(_emotiv_samples.Decoder, COLUMNS, 128.0), messages, data)


def model(data: bytes, folder: Path) -> None:
    """The JSON, a NUL and the arrays. They get the sizes and the checksum that fit them."""
    text, _, arrays = data.partition(b"\0")
    body = b"\x89RVM\r\n\x1a\n" + struct.pack("<IIQ", 1, len(text), len(arrays)) + text + arrays
    (path := folder / "a.rvm").unlink(missing_ok=True)  # overwriting waits for the disk
    path.write_bytes(body + struct.pack("<I", zlib.crc32(body)))
    try:
        decoder = rv.load(path)
    except ValueError:
        return
    signal = np.resize(SIGNAL, (decoder.n_channels_, 150))
    flashes = [[(5 * at, at % 4 + 1) for at in range(16)]] * isinstance(decoder, P300Speller)
    with suppress(ValueError):
        decoder.stream().push(signal, *flashes)
    with suppress(ValueError):
        decoder.predict_windows(signal)
    with suppress(ValueError):
        decoder.predict([signal[:, : decoder.window_size_]])


def places(value: Any) -> Iterator[tuple[Any, Any]]:
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from places(value[key])


def mutate_json(data: bytes, most: int, seed: int) -> bytes:
    """Changes values, since nearly every change of bytes would stop at the syntax."""
    rng, (text, nul, arrays) = random.Random(seed), data.partition(b"\0")
    found = []
    with suppress(ValueError, RecursionError):
        found = [*places(document := json.loads(text))]
    if not found or rng.random() < 0.05:
        return bytes(atheris.Mutate(data, most))
    if len(arrays) >= 8 and rng.random() < 0.2:
        # Short arrays hold the indices and the filters, and come first or last.
        at = 8 * (round(len(arrays) * rng.betavariate(0.4, 0.4)) // 8 % (len(arrays) // 8))
        new: bytes = rng.choice([*np.array(NUMBERS[:-2]), *np.array(FLOATS)]).tobytes()
        return text + nul + arrays[:at] + new + arrays[at + 8 :]
    # Coverage does not see into the C++, so its arguments get more than their share.
    arguments = [place for o, name in found if name == "arguments" for place in places(o[name])]
    owner, key = rng.choice(rng.choice([found, arguments or found]))
    old, others = owner[key], [parent[name] for parent, name in found]
    match rng.randrange(8):
        case 0:
            del owner[key]
        case 1:
            owner[key] = rng.choice([None, True, "", [], {}, [old], *FLOATS])
        case 2:
            owner[key] = copy.deepcopy(rng.choice(others))
        case 3 | 4 | 5 if type(old) in (int, float):
            # Sizes must agree with each other, so sometimes every copy changes.
            value = rng.choice([old + 1, old - 1, *NUMBERS, *FLOATS * (type(old) is float)])
            for parent, name in found if rng.random() < 0.4 else [(owner, key)]:
                if isinstance(parent[name], int | float) and parent[name] == old:
                    parent[name] = value
        case 3 if isinstance(old, list):
            owner[key] = old * rng.choice([0, 2, 30])
        case _:
            owner[key] = copy.deepcopy(rng.choice([v for v in others if type(v) is type(old)]))
    return (json.dumps(document).encode() + nul + arrays)[:most]


def mutate_bytes(data: bytes, most: int, seed: int) -> bytes:
    """Sometimes puts an awkward number in place of one that is written as text."""
    rng = random.Random(seed)
    if rng.random() < 0.3 and (numbers := [*re.finditer(rb"-?\d[\d.]* {0,7}", data)]):
        old, new = rng.choice(numbers), rng.choice(WORDS)
        return (data[: old.start()] + new.ljust(len(old[0])) + data[old.end() :])[:most]
    return bytes(atheris.Mutate(data, most))


@dataclass(frozen=True)
class Target:
    check: Callable[[bytes, Path], None]
    seeds: Callable[[Path], Iterator[bytes]]
    mutate: Callable[[bytes, int, int], bytes] = mutate_bytes
    takes_options: bool = True


TARGETS = {
    "thinkgear": Target(thinkgear, seeds.thinkgear),
    "myo": Target(myo, seeds.myo, takes_options=False),
    "cortex": Target(cortex, seeds.cortex, mutate_json, takes_options=False),
    "bci2000": Target(partial(read, "dat"), seeds.bci2000),
    "nihon_kohden": Target(partial(read, "EEG 21e LOG"), seeds.nihon_kohden),
    "edf": Target(partial(read, "edf"), seeds.edf),
    "text": Target(partial(read, "csv"), seeds.text),
    "workbook": Target(workbook, seeds.workbook, takes_options=False),
    "matlab": Target(partial(read, "mat"), seeds.matlab),
    "matlab_layouts": Target(partial(read, "mat"), seeds.matlab_layouts),
    "matlab_7_3": Target(partial(read, "mat"), seeds.matlab_7_3),
    "xls": Target(partial(read, "xls"), seeds.xls),
    "gdf": Target(partial(read, "gdf"), seeds.gdf),
    "xdf": Target(partial(read, "xdf"), seeds.xdf),
    "wfdb": Target(partial(read, "hea dat atr"), seeds.wfdb),
    "fif": Target(partial(read, "fif"), seeds.fif),
    "eeglab": Target(partial(read, "set"), seeds.eeglab),
    "bids": Target(bids, seeds.bids, takes_options=False),
    "model": Target(model, seeds.model, mutate_json, takes_options=False),
}


def limit_memory() -> None:
    """So that a large allocation raises MemoryError, even if it is never touched."""
    most = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (most + SPARE_BYTES, most + SPARE_BYTES))


def fuzz(target: Target, seconds_or_input: str, folder: Path) -> None:
    (corpus := folder / "corpus").mkdir()
    endings = [bytes([n]) for n in range(len(OPTIONS))] if target.takes_options else [b""]
    for number, seed in enumerate(s + end for s in target.seeds(folder) for end in endings):
        (corpus / str(number)).write_bytes(seed)
    target.check((corpus / "0").read_bytes(), folder)  # so that imports do not count as its time
    flags = [f"-timeout={SECONDS_EACH}", "-rss_limit_mb=2048", "-max_len=32768"]
    if seconds_or_input.isdecimal():
        flags += [f"-max_total_time={seconds_or_input}", "-print_final_stats=1", str(corpus)]
    else:
        flags.append(seconds_or_input)
    atheris.Setup(
        [sys.argv[0], *flags], lambda data: target.check(data, folder), custom_mutator=target.mutate
    )
    limit_memory()
    atheris.Fuzz()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target", choices=TARGETS)
    parser.add_argument("seconds", nargs="?", default="60", help="or the path of a saved input")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        # libFuzzer ends its process without unwinding, so another has to remove the folder.
        if child := os.fork():
            return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        fuzz(TARGETS[arguments.target], arguments.seconds, Path(folder))
    return 0


if __name__ == "__main__":
    sys.exit(main())
