"""Exports that have no header, and are known by what their columns hold."""

import re

import numpy as np

from ranvier._data.roles import Role
from ranvier._io.link.counters import counts_samples
from ranvier._io.shared.request import Request
from ranvier._io.text.dialect import Dialect
from ranvier._io.text.fields import Field, Layout, axes, is_unix, others
from ranvier._io.text.table import Table
from ranvier._io.thinkgear.packets import FS, MICROVOLTS_PER_COUNT


def early_openbci(dialect: Dialect, table: Table, request: Request) -> Layout | None:
    """Before version 5: an index, the signal, three more, then up to two timestamps."""
    if dialect.header:
        return None
    is_stamped = bool(table.columns and is_unix(table.columns[-1].numbers))
    stamps = [Field("timestamp", Role.TIME)] * is_stamped
    if any(":" in cell for cell in dialect.first_row):
        stamps.insert(0, Field("clock", Role.OTHER))
    room = dialect.width - 1 - len(stamps)
    stated = re.search(r"number of channels *= *(\d{1,2})", "".join(dialect.preamble), re.I)
    n = int(stated[1]) if stated else max((n for n in (4, 8, 16) if n <= room), default=0)
    signal = [Field("", Role.SIGNAL, "µV") for _ in range(n)]
    if not dialect.width:
        return Layout(signal, units_from="the device")
    if not 0 < n <= room:
        raise ValueError(f"its {dialect.width} columns are too few for its channels")
    rest = axes("accel", "g") if room - n == 3 else others(room - n)
    return Layout([Field("index", Role.COUNTER), *signal, *rest, *stamps], units_from="the device")


def mindwave(dialect: Dialect, table: Table, request: Request) -> Layout | None:
    """A log of time, a count of packets up to 99, raw, attention, meditation and blink."""
    if dialect.header or dialect.width != 6 or not is_unix(table.columns[0].numbers):
        return None
    _, packets, raw, attention, meditation, _ = (column.numbers for column in table.columns)
    scores = np.stack([packets, attention, meditation])
    if (raw % 1).any() or not np.isin(scores, range(101)).all() or not counts_samples(packets):
        return None
    # Its summary packets are counted too, so a jump in the count is no loss.
    rest = [Field(name, Role.OTHER) for name in ("packet", "attention", "meditation", "blink")]
    signal = Field("Fp1", Role.SIGNAL, "µV", MICROVOLTS_PER_COUNT)
    fields = [Field("timestamp", Role.TIME), rest[0], signal, *rest[1:]]
    return Layout(fields, FS, units_from="the device")


def unicorn(dialect: Dialect, table: Table, request: Request) -> Layout | None:
    """Eight electrodes, six axes of motion, a charge and a counter in either order, and a flag.

    The time since the last sample may follow, and a trigger.
    """
    if dialect.header or not 17 <= dialect.width <= 19:
        return None
    first, second, validity, *rest = (column.numbers for column in table.columns[14:])
    is_counter_first = counts_samples(first)
    counts, battery = (first, second) if is_counter_first else (second, first)
    is_charge = ((battery >= 0) & (battery <= 100)).all()
    if not (is_charge and counts_samples(counts) and np.isin(validity, (0, 1)).all()):
        return None
    pair = [Field("battery", Role.OTHER), Field("counter", Role.COUNTER)]
    fields = [Field("", Role.SIGNAL, "µV") for _ in range(8)]
    fields += [*axes("accel", "g"), *axes("gyro", "deg/s")]
    fields += [*(pair[::-1] if is_counter_first else pair), Field("validity", Role.VALID)]
    fields += others(len(rest))
    if rest and np.mean(rest[-1] == 0) > 0.5 and not (rest[-1] % 1).any():
        fields[-1] = Field("trigger", Role.MARKER)
    return Layout(fields, 250.0, units_from="the device")


def bitalino(dialect: Dialect, table: Table, request: Request) -> Layout | None:
    """A counter of four bits, four digital pins, and up to six analogue inputs of ten bits."""
    if dialect.header or not 6 <= dialect.width <= 11:
        return None
    counts, *rest = (column.numbers for column in table.columns)
    if not (counts_samples(counts) and counts.max() == 15 and np.isin(rest[:4], (0, 1)).all()):
        return None
    if not np.isin(rest[4:], range(1024)).all():
        return None
    pins = [Field(name, Role.OTHER) for name in ("I1", "I2", "O1", "O2")]
    signal = [Field("", Role.SIGNAL, "counts") for _ in rest[4:]]
    return Layout([Field("nSeq", Role.COUNTER), *pins, *signal], units_from="the device")
