"""What the columns of a text file mean: by the program that wrote it, or else by their names."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ranvier._base.types import Floats
from ranvier._data.roles import Role, emotiv_role, role_of
from ranvier._io.link.counters import counts_samples
from ranvier._io.link.stamps import unix_scale
from ranvier._io.shared.limits import check_rate
from ranvier._io.text.dialect import Dialect
from ranvier._io.text.table import Table
from ranvier._io.thinkgear.packets import FS, MICROVOLTS_PER_COUNT


@dataclass
class Field:
    name: str  # empty for one that is to be numbered
    role: Role
    unit: str = ""
    gain: float = 1.0
    fs: float | None = None  # of a slower stream, which leaves its other cells blank


@dataclass
class Layout:
    fields: list[Field]
    fs: float | None = None
    likely_rates: Sequence[float] = field(default_factory=tuple)


_NUMBER = r"(\d{1,9}(?:[.,]\d+)?)"
_STATED_RATE = re.compile(
    r"\b(?:sampl(?:e|ing)[ _]?(?:rate|frequency)|sampling|srate|fs|sfreq)(?: ?\(Hz\))? *[=:]"
    rf"[ \"]*(?:eeg_)?{_NUMBER} *(k?)",
    re.I,
)
_WITH_UNIT = re.compile(r"(.*[^ _]) ?[(\[]([^()\[\]]{1,12})[)\]]|(.+)_([munµμ]V)")
_UNITS = re.compile(r"[munµμ]?V|[uµμ]S|g|counts|deg/s|°/?[Cs]|%", re.I)

# By the number of columns: how many hold signal, from the second on, and the boards' rates.
_BRAINFLOW: dict[int, tuple[int, tuple[float, ...]]] = {
    4: (1, (125, 250, 1000)),
    5: (2, (500,)),
    7: (4, (250, 256)),
    8: (4, (250, 256)),
    11: (8, (250, 500)),
    12: (8, (250, 256)),
    13: (8, (125, 500)),
    14: (8, (512, 2000)),
    15: (4, (200,)),
    19: (8, (250,)),
    24: (8, (250, 1000)),
    29: (24, (250,)),
    32: (16, (125, 250, 1000)),
    35: (32, (512,)),
    36: (32, (250,)),
    38: (32, (2000, 16000)),
    70: (64, (2000, 16000)),
    131: (128, (256,)),
}


def _stated_rate(dialect: Dialect) -> float | None:
    for line in dialect.preamble:
        if (found := _STATED_RATE.search(line)) and (fs := float(found[1].replace(",", "."))):
            return check_rate(fs * (1000 if found[2] else 1), "stated rate")
    return None


def _named(name: str) -> Field:
    if len(name) > 200 or not (found := _WITH_UNIT.fullmatch(name)):
        return Field(name, role_of(name))
    bare, unit = found[1] or found[3], found[2] or found[4]
    if _UNITS.fullmatch(unit):
        return Field(bare, role_of(bare), unit)
    return Field(name, role_of(bare))


def _others(columns: range) -> list[Field]:
    return [Field(f"column{at + 1}", Role.OTHER) for at in columns]


def _accelerometer() -> list[Field]:
    return [Field(f"accel_{axis}", Role.MOTION, "g") for axis in "xyz"]


def _emotiv(dialect: Dialect, table: Table) -> Layout | None:
    names = dialect.header or []
    if tag := re.search(r"\blabels: *([\w ]+)", "".join(dialect.preamble), re.I):
        names = tag[1].split()  # TestBench
    bare = [re.sub(r"^EEG\.", "", name, flags=re.I) for name in names]
    if not {"counter", "interpolated"} <= {name.lower() for name in bare}:
        return None
    if dialect.width and len(names) != dialect.width:
        raise ValueError(f"it labels {len(names)} columns, but its rows have {dialect.width}")
    rates = dict(re.findall(r"\b([a-z]{2,3})_([1-9]\d{0,4})\b", "".join(dialect.preamble[:1])))
    fields = []
    for name in bare:
        stream, dot, rest = name.lower().partition(".")
        role = emotiv_role(name)
        if stream == "mot" and (role_of(rest) is Role.MOTION or re.fullmatch(r"q\d", rest)):
            role = Role.MOTION
        slower = float(rates[stream]) if dot and stream in rates else None
        fields.append(Field(name, role, "µV" * (role is Role.SIGNAL), fs=slower))
    return Layout(fields, _stated_rate(dialect), (128, 256))


def _openbci(dialect: Dialect, table: Table) -> Layout | None:
    text = "".join(dialect.preamble).lower()
    if "%openbci" not in text and "exg channel 0" not in text:
        return None
    if dialect.header:
        fields = []
        for name in dialect.header:
            if exg := re.fullmatch(r"exg channel (\d{1,4})", name, re.I):
                fields.append(Field(f"ch{int(exg[1]) + 1}", Role.SIGNAL, "µV"))
            elif axis := re.fullmatch(r"accel channel ([012])", name, re.I):
                fields.append(_accelerometer()[int(axis[1])])
            else:
                role = role_of(name)
                fields.append(Field(name, Role.OTHER if role is Role.SIGNAL else role))
        # "Other" and "Not Used" repeat, which is no news to anybody.
        for at, own in enumerate(fields):
            if own.name.lower() in ("other", "not used"):
                own.name = f"column{at + 1}"
        return Layout(fields, _stated_rate(dialect))

    # Before version 5: an index, the signal, three more, then up to two timestamps.
    stamps = [Field("timestamp", Role.TIME)] * bool(table.columns and _is_unix(table, -1))
    if any(":" in cell for cell in dialect.first_row):
        stamps.insert(0, Field("clock", Role.OTHER))
    room = dialect.width - 1 - len(stamps)
    stated = re.search(r"number of channels *= *(\d{1,2})", text)
    n = int(stated[1]) if stated else max((n for n in (4, 8, 16) if n <= room), default=0)
    signal = [Field("", Role.SIGNAL, "µV") for _ in range(n)]
    if not dialect.width:
        return Layout(signal, _stated_rate(dialect))
    if not 0 < n <= room:
        raise ValueError(f"its {dialect.width} columns are too few for its channels")
    rest = _accelerometer() if room - n == 3 else _others(range(n + 1, room + 1))
    return Layout([Field("index", Role.COUNTER), *signal, *rest, *stamps], _stated_rate(dialect))


def _myo(dialect: Dialect, table: Table) -> Layout | None:
    names = [name.lower() for name in dialect.header or []]
    if "timestamp" not in names:
        return None
    stamps = table.columns[names.index("timestamp")].numbers
    stamps = stamps[np.isfinite(stamps)]
    if len(stamps) and unix_scale(stamps) != 1e6:
        return None
    fields = [
        Field(name, role_of(name)) if name else Field("index", Role.COUNTER) for name in names
    ]
    emg = [f"emg{number}" for number in range(1, 9)]
    signals = sorted((own for own in fields if own.role is Role.SIGNAL), key=lambda own: own.name)
    if [own.name for own in signals[:8]] in (emg, list("01234567")):
        for own, name in zip(signals, emg, strict=False):
            own.name, own.unit = name, "counts"
        return Layout(fields, 200.0)
    if not {"gyroscope_x", "orientation_w"} <= set(names):
        return None
    for own in fields:
        kind, _, axis = own.name.partition("_")
        if kind == "gyroscope":
            own.name, own.unit = f"gyro_{axis}", "deg/s"
        elif kind == "acceleration":
            own.name, own.unit = f"accel_{axis}", "g"
    return Layout(fields, 50.0)


def _muse(dialect: Dialect, table: Table) -> Layout | None:
    names = dialect.header or []
    if not {"timestamps", "tp9", "af7", "af8", "tp10"} <= {name.lower() for name in names}:
        return None
    roles = [role_of(name) for name in names]
    pairs = zip(names, roles, strict=True)
    return Layout([Field(name, role, "µV" * (role is Role.SIGNAL)) for name, role in pairs], 256.0)


def _is_unix(table: Table, at: int) -> bool:
    stamps = table.columns[at].numbers[:-1]  # the last may be cut short
    if not unix_scale(stamps):
        return False
    return len(stamps) < 2 or bool(np.mean(np.diff(stamps) >= 0) > 0.9)


def _brainflow(dialect: Dialect, table: Table) -> Layout | None:
    width = dialect.width
    if dialect.header or width < 4 or unix_scale(table.columns[-2].numbers) != 1:
        return None
    as_written = all(re.fullmatch(r"-?\d+[.,]\d{6}", cell) for cell in dialect.first_row)
    if not as_written and (width < 15 or width not in _BRAINFLOW):
        return None
    n, rates = _BRAINFLOW.get(width, (width - 3, ()))
    fields = _others(range(width - 2))
    start = 0 if width == 19 else 1  # a Unicorn has its counter further on
    fields[0 if start else 15] = Field("counter", Role.COUNTER)
    fields[start : start + n] = [Field("", Role.SIGNAL, "µV") for _ in range(n)]
    if width in (15, 19, 24, 32):
        fields[start + n : start + n + 3] = _accelerometer()
    return Layout(
        [*fields, Field("timestamp", Role.TIME), Field("marker", Role.MARKER)], None, rates
    )


def _mindwave(dialect: Dialect, table: Table) -> Layout | None:
    """A log of time, a count of packets up to 99, raw, attention, meditation and blink."""
    if dialect.header or dialect.width != 6 or not _is_unix(table, 0):
        return None
    _, packets, raw, attention, meditation, _ = (column.numbers for column in table.columns)
    scores = np.stack([packets, attention, meditation])
    if (raw % 1).any() or not np.isin(scores, range(101)).all() or not counts_samples(packets):
        return None
    # Its summary packets are counted too, so a jump in the count is no loss.
    others = [Field(name, Role.OTHER) for name in ("packet", "attention", "meditation", "blink")]
    signal = Field("Fp1", Role.SIGNAL, "µV", MICROVOLTS_PER_COUNT)
    return Layout([Field("timestamp", Role.TIME), others[0], signal, *others[1:]], FS)


def _is_even(values: Floats) -> bool:
    steps = np.diff(values)
    usual = np.median(steps)
    return bool(0 < usual <= 0.05 and np.mean(np.abs(steps - usual) < 0.4 * usual) > 0.95)


def _plain(dialect: Dialect, table: Table) -> Layout:
    fields = [_named(name) for name in dialect.header or [""] * dialect.width]
    for at, own in enumerate(fields):
        if dialect.width < 2 or (own.name and not own.name.lower().startswith("unnamed: ")):
            continue
        values, last = table.columns[at].numbers, table.columns[-1].numbers
        # A ramp at the front is an index or a time, unless the columns are all ramps.
        front = at < 2 and len(values) >= 8 and not any(f.role is Role.SIGNAL for f in fields[:at])
        if _is_unix(table, at) or (front and _is_even(values) and not _is_even(last)):
            own.name, own.role = "timestamp", Role.TIME
        elif (dialect.header and not at and counts_samples(values)) or (
            front and counts_samples(values) and not counts_samples(last)
        ):
            own.name, own.role = "index", Role.COUNTER
    return Layout(fields, _stated_rate(dialect))


_KNOWN: list[Callable[[Dialect, Table], Layout | None]] = [
    _emotiv,
    _openbci,
    _myo,
    _muse,
    _brainflow,
    _mindwave,
]


def recognise(dialect: Dialect, table: Table) -> Layout:
    layouts = (known(dialect, table) for known in _KNOWN)
    return next(filter(None, layouts), None) or _plain(dialect, table)
