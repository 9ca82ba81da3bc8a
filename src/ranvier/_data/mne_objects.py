"""To and from MNE's Raw and Epochs.

What MNE has no place for (other units, labels that are not text, `Recording.info`) travels as JSON
in ``info["description"]``, which survives cropping, picking and saving.
"""

import json
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from ranvier._base.arguments import nearest
from ranvier._base.extras import require
from ranvier._base.types import Floats, Labels
from ranvier._data.channels import MICROVOLTS
from ranvier._data.events import Event, Gap
from ranvier._data.gaps import merged, take_filled
from ranvier._data.signal import Signal
from ranvier._data.state_events import code_events
from ranvier._data.stored_layout import from_json

# MNE marks a join with both: its filters stop at the first, and its epochs avoid the second.
_EDGE, _BAD = "EDGE boundary", "BAD boundary"
_JOIN = re.compile(rf"{_EDGE}|New Segment/|{_BAD}(?: of (\d+(?:\.\d+)?(?:e[-+]\d+)?) s)?")


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)


def _info(signal: Signal, labels: Iterable[Any], extra: dict[str, Any]) -> Any:
    if not signal.data.size:
        raise ValueError("MNE cannot hold a signal with no channels or no samples")
    channels = list(zip(signal.channel_names, signal.units, strict=True))
    kinds = [
        "misc"
        if unit not in MICROVOLTS
        else name[:3].lower()
        if re.match("(?i)e[moc]g", name)
        else "eeg"
        for name, unit in channels
    ]
    info = require("mne", "mne").create_info(signal.channel_names, signal.fs, kinds)
    notes = {
        "units": {name: unit for name, unit in channels if unit not in MICROVOLTS},
        "labels": {str(x): x for x in labels if isinstance(x, int | float | np.number | np.bool_)},
        "info": extra,
    }
    info["description"] = json.dumps({"ranvier": notes}, default=_plain, skipkeys=True)
    return info


def _volts(signal: Signal) -> Floats:
    divisors = [[1e6 / MICROVOLTS[unit] if unit in MICROVOLTS else 1.0] for unit in signal.units]
    return np.asarray(signal.data / np.array(divisors))


def _notes(info: Any) -> dict[str, dict[str, Any]]:
    try:
        notes = json.loads(info["description"])["ranvier"]
        return {key: dict(notes[key]) for key in ("units", "labels", "info")}
    except (TypeError, ValueError, KeyError):
        return {"units": {}, "labels": {}, "info": {}}


def _signal(source: Any, rows: list[int]) -> tuple[Floats, list[str], list[str]]:
    """The data, names and units of these channels."""
    fiff = require("mne", "mne").io.constants.FIFF
    known = {fiff.FIFF_UNIT_V: "µV", fiff.FIFF_UNIT_T: "T", fiff.FIFF_UNIT_T_M: "T/m"}
    known |= {fiff.FIFF_UNIT_S: "S", fiff.FIFF_UNIT_CEL: "°C"}
    if not rows:
        raise ValueError("there are only stimulus channels")
    stated, kinds = _notes(source.info)["units"], source.get_channel_types()
    names = [source.ch_names[row] for row in rows]
    units = [
        stated.get(name, "")
        if kinds[row] in ("misc", "stim")
        else known.get(source.info["chs"][row]["unit"], "")
        for name, row in zip(names, rows, strict=True)
    ]
    gains = np.array([[1e6 if unit == "µV" else 1.0] for unit in units])
    return source.get_data(picks=rows, verbose="error") * gains, names, units


def _not_stimuli(source: Any) -> list[int]:
    return [row for row, kind in enumerate(source.get_channel_types()) if kind != "stim"]


def to_raw(recording: Signal, events: list[Event], gaps: list[Gap], extra: dict[str, Any]) -> Any:
    info = _info(recording, (event.label for event in events), extra)
    raw = require("mne", "mne").io.RawArray(_volts(recording), info, verbose="error")
    marks = [(event.onset, event.duration, str(event.label)) for event in events]
    for gap in gaps:
        bad = f"{_BAD} of {float(gap.duration)!r} s" if np.isfinite(gap.duration) else _BAD
        marks += [(gap.sample / recording.fs, 0.0, text) for text in (bad, _EDGE)]
    if marks:  # set_annotations would drop or shorten those that reach past the last sample
        raw.annotations.append(*map(list, zip(*marks, strict=True)))
    return raw


def recording_arguments(raw: Any, rows: list[int] | None) -> tuple[dict[str, Any], np.ndarray]:
    """Those of a `Recording` of all its samples, and which of them were filled in."""
    if not isinstance(raw, require("mne", "mne").io.BaseRaw):
        raise TypeError(f"expected an MNE Raw, got {type(raw).__name__}")
    fs, notes, signals = raw.info["sfreq"], _notes(raw.info), _not_stimuli(raw)
    data, names, units = _signal(raw, signals if rows is None else rows)
    events, joins = [], dict[int, float]()
    marks = raw.annotations
    for onset, duration, text in zip(marks.onset, marks.duration, marks.description, strict=True):
        onset = float(onset - raw.first_time)
        if not (join := _JOIN.fullmatch(text)):
            label = notes["labels"].get(text, str(text))
            events.append(Event(onset, label, duration=float(duration)))
        elif join[1] or nearest(onset * fs) not in joins:
            joins[nearest(onset * fs)] = float(join[1] or "nan")
    for row in sorted(set(range(len(raw.ch_names))) - set(signals)):
        codes = np.nan_to_num(raw.get_data(picks=[row], verbose="error")[0])
        events += code_events(codes, fs, from_start=False)
    if "speller" in notes["info"]:
        notes["info"]["speller"] = from_json(notes["info"]["speller"])
    events, filled = take_filled(events, fs, data.shape[1])
    gaps = merged((Gap(*join) for join in joins.items()), data.shape[1])
    signal = {"data": data, "fs": fs, "channel_names": names, "units": units}
    return signal | {"events": events, "gaps": gaps, "info": notes["info"]}, filled


def to_epochs(epochs: Signal, own_labels: Labels, start: float) -> Any:
    labels = own_labels.tolist()
    ids = {text: code for code, text in enumerate(sorted(set(map(str, labels))), 1)}
    events = [(at * epochs.data.shape[2], 0, ids[str(label)]) for at, label in enumerate(labels)]
    return require("mne", "mne").EpochsArray(
        _volts(epochs),
        _info(epochs, labels, {}),
        np.array(events),
        tmin=start,
        event_id=ids,
        verbose="error",
    )


def epochs_arguments(epochs: Any) -> dict[str, Any]:
    """Those of our `Epochs`."""
    if not isinstance(epochs, require("mne", "mne").BaseEpochs):
        raise TypeError(f"expected MNE Epochs, got {type(epochs).__name__}")
    data, names, units = _signal(epochs, _not_stimuli(epochs))  # which drops the bad epochs first
    stated = _notes(epochs.info)["labels"]
    labels = {code: stated.get(text, text) for text, code in epochs.event_id.items()}
    own = [labels[code] for code in epochs.events[:, 2]]
    signal = {"data": data, "fs": epochs.info["sfreq"], "channel_names": names, "units": units}
    return signal | {"labels": own, "start": epochs.tmin}
