"""The layouts of the field's standard MATLAB files. The first one that fits a file is taken."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count, takewhile
from typing import Any

import numpy as np

from ranvier._data.channels import find_channels
from ranvier._data.events import Event
from ranvier._data.speller_layout import MATRIX
from ranvier._io.arrays import layout_events
from ranvier._io.arrays.timing import Arrays, is_numeric
from ranvier._io.shared.limits import check_arrays
from ranvier._io.shared.request import Request


@dataclass(frozen=True)
class Layout:
    """Fields are named as from inside the structure, or the cell, that holds a run."""

    name: str
    signal: str  # samples × channels
    needs: tuple[str, ...]  # the other fields by which it is known
    events: Callable[[Arrays, float, int], list[Event]] = lambda run, fs, n_samples: []
    coded: tuple[str, ...] = ()  # the fields that the events come from
    fs: float | None = None  # from the set's description, for files that state none
    rates: str = ""  # advice, where that depends on more than a file shows
    names: tuple[str, ...] = ()  # the fields that may name the channels
    montages: tuple[str, ...] = ()  # failing those, whichever is as long as there are channels
    unit: str = ""
    unit_field: str = ""  # which outranks ``unit``
    step: float | None = None  # of the unit, where the signal is stored as counts
    others: tuple[str, ...] = ()  # further signals, for ``channels=``
    in_cells: bool = False  # whether the signal may fill a cell
    speller: Callable[[Arrays], dict[str, Any] | None] = lambda run: None
    # Where a run is not one unbroken signal at one rate.
    pieces: Callable[[Arrays, Request], list[Arrays]] = lambda run, request: [run]


def _matrix(codes: str) -> dict[str, Any]:
    return {"matrix": list(MATRIX), "codes": codes}


def _named_matrix(run: Arrays) -> dict[str, Any] | None:
    names = layout_events.words(run, "classes_stim")
    order = {"col": "columns_first", "row": "rows_first"}
    codes = order.get(names[0][:3].lower()) if len(names) == 12 else None
    return _matrix(codes) if codes else None


def _letters(run: Arrays, request: Request) -> list[Arrays]:
    """The first axis counts the letters."""
    if run["Signal"].ndim != 3:
        return [run]
    fields = [field for field in ("Signal", "StimulusCode", "StimulusType") if field in run]
    check_arrays(n := len(run["Signal"]))
    if not n or any(len(run[field]) != n for field in fields):
        raise ValueError(f"its signal of shape {run['Signal'].shape} does not match its states")
    return [{field: run[field][at] for field in fields} for at in range(n)]


def _trials(run: Arrays, request: Request) -> list[Arrays]:
    """FieldTrip has a cell of channels × samples for each."""
    cells = list(takewhile(lambda cell: f"trial{cell}" in run, (f"{{{n}}}" for n in count(1))))
    cells = cells or [""]  # version 7.3 gives the content of a lone cell
    trials: list[Arrays] = []
    for at, cell in enumerate(cells):
        trial = {"trial": run[f"trial{cell}"].T, "label": run["label"], "fsample": run["fsample"]}
        if f"time{cell}" in run:
            trial["time"] = run[f"time{cell}"]
        if len(run.get("trialinfo", ())) == len(cells):
            trial["trialinfo"] = run["trialinfo"][at : at + 1]
        trials.append(trial)
    return trials


def _at_one_rate(run: Arrays, request: Request) -> list[Arrays]:
    """Delsys has a row for each channel, in which a slower one is padded, as are its times."""
    names, rates = layout_events.words(run, "Channels"), layout_events.numbers(run, "Fs")
    data, times = np.atleast_2d(run["Data"], run["Time"])
    if not len(names) == len(rates) == len(data) or not names or not is_numeric(times):
        raise ValueError(f"its Data of shape {data.shape} does not match its Channels, Fs and Time")
    wanted = [at for at, name in enumerate(names) if "EMG" in name] or list(range(len(names)))
    if request.channels is not None:
        wanted = find_channels(request.channels, names)
        if len(differing := np.unique(rates[wanted])) > 1:
            raise ValueError(f"the channels differ in rate: they are at {differing.tolist()} Hz")
    rate = rates[wanted].max()
    rows = [at for at in wanted if rates[at] == rate]
    if request.channels is None and (rest := [n for at, n in enumerate(names) if at not in rows]):
        request.warn(f"read the EMG at {rate:g} Hz, but not {rest}; ask with channels=")
    clock = times[wanted[rates[wanted].argmax()] if len(times) == len(data) else 0]
    length = int(np.flatnonzero(np.nan_to_num(clock)).max(initial=0)) + 1
    kept = np.array(names)[rows]
    return [{"Data": data[rows, :length].T, "Channels": kept, "Fs": np.array(rate)}]


def _one_block(run: Arrays, request: Request) -> list[Arrays]:
    if run["datastart"].size == 1:
        return [run]
    raise ValueError(
        "it is LabChart's, with channels or blocks end to end in one array; export it as text"
    )


_WADSWORTH = Layout(
    "BCI Competition II, set IIb",
    "signal",
    ("StimulusCode",),
    layout_events.wadsworth,
    coded=("StimulusCode",),
    fs=240.0,
    montages=(
        """FC5 FC3 FC1 FCz FC2 FC4 FC6 C5 C3 C1 Cz C2 C4 C6 CP5 CP3 CP1 CPz CP2 CP4 CP6 Fp1 Fpz Fp2
        AF7 AF3 AFz AF4 AF8 F7 F5 F3 F1 Fz F2 F4 F6 F8 FT7 FT8 T7 T8 T9 T10 TP7 TP8 P7 P5 P3 P1 Pz
        P2 P4 P6 P8 PO7 PO3 POz PO4 PO8 O1 Oz O2 Iz""",
    ),
    speller=lambda run: _matrix("columns_first"),
)
_BNCI = Layout(
    "BNCI Horizon 2020",
    "X",
    ("trial", "y", "classes"),
    layout_events.bnci,
    coded=("trial", "y", "y_stim"),
    names=("channels", "channelNames", "channel_names", "ch_names"),
    unit="µV",
)
_NINAPRO = Layout(
    "Ninapro",
    "emg",
    ("restimulus",),
    layout_events.ninapro,
    coded=("restimulus",),
    rates="Ninapro's DB1 is at 100 Hz, DB5 at 200 Hz, and DB2 to DB4 and DB6 to DB8 at 2000 Hz",
    others=("acc", "gyro", "mag", "glove", "inclin", "force"),
)

LAYOUTS = (
    _WADSWORTH,
    replace(_WADSWORTH, name="BCI Competition III, set II", signal="Signal", pieces=_letters),
    Layout(
        "the Berlin sets of BCI Competitions III and IV",
        "cnt",
        ("nfo.fs",),
        layout_events.berlin,
        coded=("mrk.pos", "mrk.y"),
        names=("nfo.clab",),
        unit="µV",
        step=0.1,
    ),
    Layout(
        "BioSig and BCI Competition III, set IIIa",
        "s",
        ("HDR.SampleRate",),
        layout_events.biosig,
        coded=("HDR.TRIG", "HDR.Classlabel", "HDR.EVENT.POS", "HDR.EVENT.TYP"),
        names=("HDR.Label",),
        unit="µV",
        unit_field="HDR.PhysDim",
    ),
    Layout("BCI Competition IV, set 4", "train_data", ("train_dg",), fs=1e3, others=("train_dg",)),
    replace(
        _BNCI,
        name="BNCI Horizon 2020's spellers",
        needs=("trial", "y", "y_stim", "classes_stim"),
        fs=256.0,
        speller=_named_matrix,
    ),
    replace(
        _BNCI,
        name="BCI Competition IV, sets 2a and 2b, from BNCI Horizon 2020",
        needs=("trial", "y", "artifacts"),
        montages=(
            """Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 P1 Pz P2 POz
            EOG1 EOG2 EOG3""",
            "C3 Cz C4 EOG1 EOG2 EOG3",
        ),
    ),
    _BNCI,
    replace(_BNCI, needs=("trial", "y"), unit=""),  # other people's files in its manner
    _NINAPRO,
    replace(_NINAPRO, needs=("stimulus", "repetition"), coded=("stimulus",)),
    Layout("Delsys", "Data", ("Channels", "Fs", "Time"), names=("Channels",), pieces=_at_one_rate),
    Layout("LabChart", "data", ("datastart", "dataend"), pieces=_one_block),
    Layout(
        "FieldTrip",
        "trial",
        ("label", "fsample"),
        layout_events.fieldtrip,
        coded=("trialinfo",),
        names=("label",),
        in_cells=True,
        pieces=_trials,
    ),
)
