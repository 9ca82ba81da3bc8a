import math
import warnings
from argparse import Namespace
from collections import Counter
from itertools import chain
from pathlib import Path
from typing import Any

import ranvier as rv
from ranvier._base.extras import how_to_install
from ranvier._base.table import Table
from ranvier._io import READABLE, files_below, is_collection, read_in_parts
from ranvier._io.shared.stretches import Parts
from ranvier.cli._levels import Levels
from ranvier.cli._mains import Hum
from ranvier.cli._reading import naming_flags, options_of, with_flags
from ranvier.decoders._storage.container import is_model
from ranvier.devices._registry import DRIVERS, advice_on

_MOST_LABELS = 40
_MOST_NAMES = 16
_VALUES_AT_ONCE = 2**22


def _kinds() -> None:
    rows = [
        (driver.usage, driver.summary, "yes" if driver.installed else "no")
        for driver in DRIVERS.values()
    ]
    print(Table(["source", "what", "ready"], rows), end="\n\n")
    for kind, driver in DRIVERS.items():
        if not driver.installed:
            print(f"To use {kind}, {how_to_install(kind)}")
    print("To search for devices of one kind: ranvier info lsl")


def _model(path: Path) -> None:
    decoder = rv.load(path)
    print(repr(decoder))
    if isinstance(decoder, rv.decoders.GestureRegressor):
        print("Outputs:", decoder.n_outputs_)
    else:
        classes = [str(label) for label in getattr(decoder, "symbols_", decoder.classes_)]
        separator = ", " if any(" " in label.strip() for label in classes) else " "
        print("Classes:", separator.join(classes))
    if finding := getattr(decoder, "recalibration_", None):
        print("Recalibrated:", finding)
    print("Channels:", *(decoder.channel_names_ or [decoder.n_channels_]))
    print(
        f"Window: {decoder.window_size_} samples at {decoder.fs_:g} Hz, every {decoder.step_size_}"
    )


def _hum(hum: Hum, n_channels: int) -> str:
    everywhere = len(hum.shares) == n_channels > _MOST_NAMES
    where = f"all {n_channels} channels" if everywhere else ", ".join(hum.shares)
    most = max(hum.shares.values())
    return (
        f"Mains hum at {hum.frequency} Hz, with up to {most:.0%} of a channel's power, in {where}"
    )


def _open(path: Path, arguments: Namespace) -> Parts:
    with naming_flags(path):
        return read_in_parts(path, _VALUES_AT_ONCE, **options_of(arguments))


def _overview(parts: Parts, path: Path) -> None:
    opening, n_samples = parts.opening, parts.n_samples
    print(
        f"{len(opening.data)} channels, {n_samples} samples: {n_samples / opening.fs:g} s "
        f"at {opening.fs:g} Hz"
    )
    for fact in ("rate", "units", "events"):
        if origin := opening._origins.get(fact):
            print(f"{fact.capitalize()} from {with_flags(origin, path)}")
    if parts.gaps:
        known = math.fsum(gap.duration for gap in parts.gaps if math.isfinite(gap.duration))
        length = f"at least {known:.4g} s in all" if known else "unknown length"
        print(f"{len(parts.gaps)} gaps, of {length}")
    if others := opening.info.get("other_channels"):
        print("Also in the file:", ", ".join(others))


def _channels(opening: rv.Recording, levels: Levels) -> None:
    n_channels, faults = len(opening.data), levels.faults()
    rows = zip(
        opening.channel_names,
        opening.units,
        levels.low.tolist(),
        levels.high.tolist(),
        levels.deviations().tolist(),
        [faults.get(row, "") for row in range(n_channels)],
        strict=True,
    )
    print(f"\n{Table(['channel', 'unit', 'min', 'max', 'std', 'fault'], list(rows))}")
    for hum in levels.hums():
        print(f"\n{_hum(hum, n_channels)}")


def _events(counts: Counter[Any]) -> None:
    if counts:
        print(f"\n{Table(['event', 'count'], counts.most_common(_MOST_LABELS))}")
    if len(counts) > _MOST_LABELS:
        print(f"and {len(counts) - _MOST_LABELS} other labels")


def _recording(path: Path, arguments: Namespace) -> None:
    parts = _open(path, arguments)
    _overview(parts, path)
    opening = parts.opening
    if opening.data.size:
        levels = Levels(opening, parts.n_samples)
        for part in chain([opening], parts.later):
            levels.add(part)
        _channels(opening, levels)
    _events(Counter(event.label for event in parts.events))


def _folder(folder: Path, arguments: Namespace) -> None:
    if not (paths := list(files_below(folder))):
        raise ValueError(f"{folder} has no file that ends in {', '.join(READABLE)}")
    if len(paths) == 1:
        print(paths[0])
        _recording(paths[0], arguments)
        return
    rows, counts = [], Counter[Any]()
    for path in paths:
        try:
            parts = _open(path, arguments)
        except (ValueError, OSError, ImportError) as error:
            warnings.warn(str(error), stacklevel=1)
            continue
        counts.update(event.label for event in parts.events)
        name, fs = str(path.relative_to(folder)), parts.opening.fs
        sizes = len(parts.opening.data), f"{fs:g}", f"{parts.n_samples / fs:g}"
        rows.append([name, *sizes, len(parts.events), len(parts.gaps)])
    if not rows:
        raise ValueError(f"none of the {len(paths)} files in {folder} can be read")
    print(f"{len(rows)} of {len(paths)} files can be read as recordings", end="\n\n")
    print(Table(["file", "channels", "Hz", "seconds", "events", "gaps"], rows))
    _events(counts)


def run(arguments: Namespace) -> int:
    if arguments.what is None:
        _kinds()
    elif arguments.what in DRIVERS and not Path(arguments.what).is_file():
        found = rv.devices.find(arguments.what)
        print(Table(["source", "what"], found.items()) if found else "None was found.")
    elif not Path(arguments.what).exists() and (advice := advice_on(arguments.what)):
        raise ValueError(f"{arguments.what} is neither a file nor a kind of source. {advice}")
    elif is_collection(path := Path(arguments.what)):
        _folder(path, arguments)
    elif not path.is_dir() and is_model(path):
        _model(path)
    else:
        _recording(path, arguments)
    return 0
