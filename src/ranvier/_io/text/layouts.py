"""The table of known exports, and the one way in which its entries are applied.

To add a program, add an entry. Most need only rules for their columns' names. One whose heading is
no plain header also names a function of `headings`, and one with no header a function that knows it
by its values.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from ranvier._data.channels import MICROVOLTS
from ranvier._data.roles import ELECTRODE, UNICORN_ROLES, Role, is_unicorn, role_of
from ranvier._io.link.stamps import unix_scale
from ranvier._io.shared.request import Request
from ranvier._io.text import brainflow, headings, unnamed
from ranvier._io.text.dialect import Dialect, Line, opening_of, sniff
from ranvier._io.text.fields import Field, Layout, named, sift
from ranvier._io.text.table import Table

_MARKED_LINES, _MARKED_CHARACTERS = 100, 2**13


@dataclass(frozen=True)
class Rule:
    """For the columns whose whole name matches, in any letter case."""

    pattern: str
    role: Role | None  # None leaves it to the new name
    unit: str = ""
    rename: Callable[[re.Match[str]], str] | None = None
    joiner: str = ""  # between the codes of simultaneous markers


@dataclass(frozen=True)
class Export:
    name: str
    # How it is known. All that are given must hold.
    mark: str = ""  # a pattern in the opening lines
    needs: Sequence[str] = ()  # patterns that each match a column's name
    confirm: Callable[[list[str], Table], bool] | None = None
    by_values: Callable[[Dialect, Table, Request], Layout | None] | None = None
    # How it is read.
    section: str = ""  # the line that begins its signal, if other tables may come first
    heading: Callable[[list[Line]], Dialect | None] | None = None
    rules: Sequence[Rule] = ()
    is_closed: bool = False  # only a rule makes a column signal
    prefers_voltages: bool = False  # if any column is a voltage, no other is signal
    is_stacked: bool = False
    fs: float | None = None
    likely_rates: Sequence[float] = ()


def _is_myos(names: list[str], table: Table) -> bool:
    """It stamps in microseconds, and has no tenth channel."""
    stamps = table.columns[names.index("timestamp")].numbers
    stamps = stamps[np.isfinite(stamps)]
    return (not len(stamps) or unix_scale(stamps) == 1e6) and not {"10", "emg10"} & set(names)


def _nameless(_: re.Match[str]) -> str:
    return ""


_MYO_RULES = [
    Rule("", Role.COUNTER, rename=lambda _: "index"),
    Rule("emg[1-8]", Role.SIGNAL, "counts", lambda found: found[0].lower()),
    Rule("[0-7]", Role.SIGNAL, "counts", lambda found: f"emg{int(found[0]) + 1}"),
    Rule("gyroscope_(.)", Role.MOTION, "deg/s", lambda found: f"gyro_{found[1].lower()}"),
    Rule("acceleration_(.)", Role.MOTION, "g", lambda found: f"accel_{found[1].lower()}"),
    Rule(".*", None, rename=lambda found: found[0].lower()),
]
_BITALINO_RULES = [Rule("(.*: )?nseq", Role.COUNTER), Rule(r"(.*: )?d?[io]\d?", Role.OTHER)]
_DELSYS_RULES = [
    Rule(r"X ?\[s\].*|.*Time Series.*", Role.TIME, "s", _nameless),
    Rule(r".*\b((acc|gyro|mag|orientation)( ?\d+)?[ ._]?[wxyz]|pitch|roll|yaw)\b.*", Role.MOTION),
]

EXPORTS = [
    Export(
        "Emotiv",
        mark=r"\binterpolated\b",
        needs=[r"(eeg\.)?counter", r"(eeg\.)?interpolated"],
        heading=headings.emotiv,
        rules=[
            Rule(rf"(?:eeg\.)?({ELECTRODE})", Role.SIGNAL, "µV", lambda found: found[1]),
            Rule(r"mot\.(q\d|(acc|gyro|mag)[xyz])", Role.MOTION),
            Rule(r"eeg\.(.+)", None, rename=lambda found: found[1]),
        ],
        is_closed=True,
        likely_rates=(128, 256),
    ),
    Export("OpenBCI GUI before 5", mark="%openbci|exg channel 0", by_values=unnamed.early_openbci),
    Export(
        "OpenBCI GUI",
        mark="%openbci|exg channel 0",
        rules=[
            Rule(r"exg channel (\d{1,4})", Role.SIGNAL, "µV", lambda m: f"ch{int(m[1]) + 1}"),
            Rule("accel channel ([012])", Role.MOTION, "g", lambda m: f"accel_{'xyz'[int(m[1])]}"),
            Rule("other|not used", Role.OTHER, rename=_nameless),
            Rule(r"timestamp \(formatted\)", Role.OTHER),
        ],
        is_closed=True,
    ),
    Export(
        "Myo",
        needs=["timestamp", *(f"emg{n + 1}|{n}" for n in range(8))],
        confirm=_is_myos,
        rules=_MYO_RULES,
        fs=200.0,
    ),
    Export(
        "Myo's motion",
        needs=["timestamp", "gyroscope_x", "orientation_w"],
        confirm=_is_myos,
        rules=_MYO_RULES,
        fs=50.0,
    ),
    Export(
        "muse-lsl",
        needs=["timestamps", "tp9", "af7", "af8", "tp10"],
        rules=[Rule(f"{ELECTRODE}|.*aux.*", Role.SIGNAL, "µV")],
        fs=256.0,
    ),
    Export(
        "Mind Monitor",
        mark=r"\bRAW_TP9\b",
        heading=headings.mind_monitor,
        rules=[Rule(f"raw_{ELECTRODE}", Role.SIGNAL, "µV"), Rule("aux_.*", Role.OTHER, "µV")],
        is_closed=True,
        likely_rates=(220, 256),
    ),
    Export(
        "Unicorn Recorder",
        confirm=lambda names, _: is_unicorn(names),
        rules=[
            Rule(r"eeg ?\d", Role.SIGNAL, "µV"),
            *(Rule(name, role) for name, role in UNICORN_ROLES.items()),
        ],
        is_closed=True,
        fs=250.0,
    ),
    Export(
        "OpenSignals",
        mark="OpenSignals Text File Format",
        heading=headings.opensignals,
        rules=_BITALINO_RULES,
    ),
    Export("BITalino with a header", needs=["nseq"], rules=_BITALINO_RULES),
    Export(
        "OpenViBE",
        needs=[r"time:[\d.]+hz", "epoch"],
        rules=[
            Rule("time:.*", Role.TIME, "s"),
            Rule("event id", Role.MARKER, joiner=":"),
            Rule("epoch|event (date|duration)", Role.OTHER),
        ],
    ),
    Export("OpenViBE 1", mark=r"\ATime \(s\).*Sampling Rate\W*$", heading=headings.early_openvibe),
    Export(
        "LabVIEW",
        mark=r"\ALabVIEW Measurement",
        heading=headings.labview,
        rules=[Rule("x_value", Role.TIME, "s", _nameless), Rule("comment", Role.MARKER)],
    ),
    Export(
        "Delsys EMGworks",
        mark=r'^"?X ?\[s\]',
        heading=headings.emgworks,
        rules=_DELSYS_RULES,
        prefers_voltages=True,
        is_stacked=True,
    ),
    Export(
        "Delsys Trigno Discover",
        mark=r"^Application:.{1,4}Trigno Discover",
        heading=headings.trigno_discover,
        rules=_DELSYS_RULES,
        prefers_voltages=True,
        is_stacked=True,
    ),
    Export(
        "Vicon Nexus",
        mark=r'^"?Frame\W{1,3}Sub ?Frame',
        section=r'"?Devices\W*$',
        heading=headings.vicon,
        rules=[Rule("(sub ?)?frame", Role.OTHER)],
        prefers_voltages=True,
    ),
    Export(
        "LabChart",
        mark="^ChannelTitle=",
        heading=headings.labchart,
        rules=[Rule("date", Role.OTHER)],
        prefers_voltages=True,
    ),
    Export(
        "Biopac AcqKnowledge",
        mark=r"\d msec/sample",
        heading=headings.acqknowledge,
        rules=[Rule(r"digital input.*|.* - STP.*", Role.OTHER)],
        prefers_voltages=True,
    ),
    Export(
        "Noraxon",
        mark=r"\A.*\bbegin_time\b",
        heading=headings.noraxon,
        rules=[Rule("activity", Role.OTHER)],
        prefers_voltages=True,
    ),
    Export(
        "Shimmer Consensys",
        mark=r"Timestamp\w{0,20}_CAL",
        heading=headings.shimmer,
        rules=[
            Rule(".*timestamp.*", Role.TIME),
            Rule(".*(status|batt|event_marker).*", Role.OTHER),
            Rule(".*_(accel|gyro|mag)_.*", Role.MOTION),
        ],
        prefers_voltages=True,
    ),
    Export("BrainFlow", by_values=brainflow.layout),
    Export("MindWave", by_values=unnamed.mindwave),
    Export("Unicorn", by_values=unnamed.unicorn),
    Export("BITalino", by_values=unnamed.bitalino),
    Export("a plain table"),
]


def candidates(opening: list[Line]) -> list[Export]:
    """Those whose mark it bears, or which have none."""
    text = "".join(line[:_MARKED_CHARACTERS] for _, line in opening[:_MARKED_LINES])
    return [export for export in EXPORTS if re.search(export.mark, text, re.I | re.M)]


def section_of(exports: list[Export], numbered: Iterator[Line]) -> list[Line] | None:
    """The opening of the table that holds the signal, in a file of several."""
    titles = "|".join(export.section for export in exports if export.section)
    for line in numbered if titles else ():
        if re.match(titles, line[1], re.I):
            return opening_of(chain([line], numbered))
    return None


def dialect_of(opening: list[Line], exports: list[Export]) -> Dialect:
    found = (export.heading(opening) for export in exports if export.heading)
    return next(filter(None, found), None) or sniff(opening)


def _fits(export: Export, header: list[str], table: Table) -> bool:
    names = [name.lower() for name in header]
    if not all(any(re.fullmatch(need, name) for name in names) for need in export.needs):
        return False
    return export.confirm is None or export.confirm(names, table)


def _ruled(export: Export, name: str) -> tuple[Field, Rule | None]:
    field = named(name)
    for rule in export.rules:
        if found := re.fullmatch(rule.pattern, field.name[:200], re.I):
            field.name = rule.rename(found) if rule.rename else field.name
            field.role = rule.role or role_of(field.name)
            field.unit = field.unit or rule.unit
            field.joiner = rule.joiner
            return field, rule
    return field, None


def _by_names(export: Export, dialect: Dialect, table: Table) -> Layout:
    fields, unclaimed, units_from = [], set(), "its header"
    for at, name in enumerate(dialect.header or [""] * dialect.width):
        field, rule = _ruled(export, name)
        field.unit = field.unit or (dialect.units[at] if dialect.units else "")
        field.fs = dialect.rates[at] if dialect.rates else None
        if rule and rule.role:
            units_from = "the device" if rule.unit and rule.role is Role.SIGNAL else units_from
        elif field.role is Role.SIGNAL and export.is_closed:
            field.role = Role.OTHER
        else:
            unclaimed.add(at)
        fields.append(field)
    sift(fields, unclaimed, table, any(dialect.header or []))
    signals = [field for field in fields if field.role is Role.SIGNAL]
    if export.prefers_voltages and any(field.unit in MICROVOLTS for field in signals):
        for field in signals:
            field.role = Role.SIGNAL if field.unit in MICROVOLTS else Role.OTHER
    return Layout(fields, export.fs, export.likely_rates, units_from, export.is_stacked)


def recognise(exports: list[Export], dialect: Dialect, table: Table, request: Request) -> Layout:
    def layout(export: Export) -> Layout | None:
        if export.by_values:
            return export.by_values(dialect, table, request)
        fits = _fits(export, dialect.header or [], table)
        return _by_names(export, dialect, table) if fits else None

    return next(filter(None, map(layout, exports)))  # a plain table always fits
