"""What a column is for, judged by its name, and which columns make the signal."""

import re
from collections.abc import Sequence
from enum import Enum, auto

from ranvier._data.channels import find_channels
from ranvier._data.recording import Recording


class Role(Enum):
    SIGNAL = auto()
    MOTION = auto()
    MARKER = auto()  # 0 where nothing happens
    LABEL = auto()  # where 0 is a class like any other
    COUNTER = auto()
    TIME = auto()
    FILLED = auto()  # not 0 where the maker's software made a sample up
    VALID = auto()  # 0 where it did
    OTHER = auto()


ELECTRODE = r"(?:fp|af|fc|ft|cp|tp|po|[fctpoi])(?:\d{1,2}|z)"  # in the 10-10 system
_RATE_NAME = r"fs(_hz)?|sampl(e|ing)_?(rate|freq(uency)?)(_hz)?"

# Matched against the name in lower case, with one underscore for each run of punctuation.
_PATTERNS = {
    Role.COUNTER: r"counter|index|sample(_?(index|number|count(er)?))?|package_num(ber)?|nseq",
    Role.TIME: r"(unix_|lsl_)?time(_?stamps?)?(_(s|secs?|seconds|ms|us|µs|μs|ns))?|seconds|t",
    Role.FILLED: r"interpolated?",
    Role.VALID: r"validation_?indicator",
    Role.MARKER: r"markers?\d*|marker_?(channel|hardware|value_?int)|hardware_?marker|triggers?"
    r"|sti_\d+|stim|events?",
    Role.LABEL: r"labels?|class|gesture|target",
    Role.MOTION: r"(gyr(o|oscope)?|acc(el(eration|erometer)?)?|mag(netometer)?|orientation|quat)"
    r"_?([xyzw]|channel_\d+)|roll|pitch|yaw",
    Role.OTHER: r"(cq|eq)_.+|raw_?cq|battery.*|marker_?(index|type)|(or_|original_?)?time_?stamp.*"
    r"|poor_?signal.*|signal_?quality|contact_?quality.*|not_used.*",
}
UNICORN_ROLES = {"cnt": Role.COUNTER, "valid": Role.VALID, "status": Role.MARKER}
UNICORN_ROLES |= dict.fromkeys(("bat", "dt"), Role.OTHER)


def _plain(name: str) -> str:
    return re.sub(r"[\W_]+", "_", name.lower()).strip("_")


def names_rate(name: str) -> bool:
    """Whether it is that of a column that holds the sampling rate."""
    return bool(re.fullmatch(_RATE_NAME, _plain(name)))


def role_of(name: str) -> Role:
    plain = _plain(name)
    return next((r for r, rule in _PATTERNS.items() if re.fullmatch(rule, plain)), Role.SIGNAL)


def is_electrode(name: str) -> bool:
    return bool(re.fullmatch(ELECTRODE, name, re.IGNORECASE))


def emotiv_role(name: str) -> Role:
    """Emotiv adds columns with each release, so only an electrode's name counts as signal."""
    if is_electrode(name):
        return Role.SIGNAL
    return Role.OTHER if (role := role_of(name)) is Role.SIGNAL else role


def is_unicorn(names: Sequence[str]) -> bool:
    """Its recorder writes eight electrodes, and any of several columns after them."""
    plain = [_plain(name).replace("_", "") for name in names]
    has_electrodes = [n for n in plain if n.startswith("eeg")] == [f"eeg{n}" for n in range(1, 9)]
    return has_electrodes and not {"cnt", "bat", "valid", "validationindicator"}.isdisjoint(plain)


def unicorn_role(name: str) -> Role:
    return UNICORN_ROLES.get(_plain(name)) or role_of(name)


def choose(names: Sequence[str], roles: Sequence[Role], channels: list[str] | None) -> list[int]:
    """The columns asked for; or else the signal; or else, if that is all there is, the motion."""
    if channels is not None:
        return find_channels(channels, names)
    wanted = Role.SIGNAL if Role.SIGNAL in roles else Role.MOTION
    if names and wanted not in roles:
        raise ValueError(f"none of {list(names)} is a signal; name some with channels=")
    return [at for at, role in enumerate(roles) if role is wanted]


def left_out(names: Sequence[str], chosen: Sequence[int]) -> dict[str, list[str]]:
    """For `Recording.info`: what else ``channels=`` can ask for."""
    taken = set(chosen)
    others = [name for at, name in enumerate(names) if at not in taken]
    return {"other_channels": others} if others else {}


def select(recording: Recording, roles: Sequence[Role], channels: list[str] | None) -> Recording:
    """`choose`, for a reader that has read everything."""
    names = recording.channel_names
    rows = choose(names, roles, channels)
    if channels is None:
        recording.info |= left_out(names, rows)
    return recording if rows == list(range(len(names))) else recording.pick(names[r] for r in rows)
