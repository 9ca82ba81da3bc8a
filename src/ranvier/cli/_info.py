import math
from argparse import Namespace
from collections import Counter
from pathlib import Path

import numpy as np

import ranvier as rv
from ranvier._base.extras import how_to_install
from ranvier._base.table import Table
from ranvier.cli._inputs import read_one
from ranvier.cli._mains import Hum, find_hum
from ranvier.decoders._storage.container import is_model
from ranvier.devices._registry import DRIVERS, advice_on

_MOST_LABELS = 40
_MOST_NAMES = 16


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


def _recording(recording: rv.Recording) -> None:
    n_channels, n_samples = recording.data.shape
    print(
        f"{n_channels} channels, {n_samples} samples: {recording.duration:g} s "
        f"at {recording.fs:g} Hz"
    )
    if recording.gaps:
        known = math.fsum(gap.duration for gap in recording.gaps if math.isfinite(gap.duration))
        print(f"{len(recording.gaps)} gaps, of at least {known:.4g} s in all")
    if others := recording.info.get("other_channels"):
        print("Also in the file:", ", ".join(others))
    if recording.data.size:
        faults = rv.detection.bad_channels(recording.data, recording.fs) if n_samples >= 16 else {}
        with np.errstate(all="ignore"):
            rows = [
                (name, unit, float(x.min()), float(x.max()), float(x.std()), faults.get(row, ""))
                for row, (name, unit, x) in enumerate(
                    zip(recording.channel_names, recording.units, recording.data, strict=True)
                )
            ]
        print(f"\n{Table(['channel', 'unit', 'min', 'max', 'std', 'fault'], rows)}")
        for hum in find_hum(recording):
            print(f"\n{_hum(hum, n_channels)}")
    if counts := Counter(event.label for event in recording.events):
        print(f"\n{Table(['event', 'count'], counts.most_common(_MOST_LABELS))}")
        if len(counts) > _MOST_LABELS:
            print(f"and {len(counts) - _MOST_LABELS} other labels")


def run(arguments: Namespace) -> int:
    if arguments.what is None:
        _kinds()
    elif arguments.what in DRIVERS and not Path(arguments.what).is_file():
        found = rv.devices.find(arguments.what)
        print(Table(["source", "what"], found.items()) if found else "None was found.")
    elif not Path(arguments.what).exists() and (advice := advice_on(arguments.what)):
        raise ValueError(f"{arguments.what} is neither a file nor a kind of source. {advice}")
    elif is_model(path := Path(arguments.what)):
        _model(path)
    else:
        _recording(read_one(path, arguments))
    return 0
