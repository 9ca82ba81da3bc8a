"""From a short string to a source."""

import inspect
import os
import re
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from ranvier._base.arguments import choice
from ranvier._io import READABLE
from ranvier.devices import _suggestions
from ranvier.devices._source import Source


@dataclass(frozen=True)
class Driver:
    class_name: str
    library: str | None  # the module that its extra, of the same name as the driver, installs
    usage: str
    summary: str

    @property
    def installed(self) -> bool:
        return self.library is None or find_spec(self.library) is not None


DRIVERS = {
    "simulate": Driver("Simulator", None, "simulate[:gestures|eyes|eeg]", "Simulated signal"),
    "replay": Driver("Replay", None, "replay:FILE", "Any file that Ranvier reads"),
    "brainflow": Driver("BrainFlow", "brainflow", "brainflow:BOARD", "OpenBCI, Muse and others"),
    "lsl": Driver("Lsl", "pylsl", "lsl[:NAME]", "A Lab Streaming Layer stream"),
    "serial": Driver("SerialBoard", "serial", "serial:PORT,fs=HZ", "A board that prints numbers"),
    "thinkgear": Driver("ThinkGear", "serial", "thinkgear:PORT", "NeuroSky MindWave"),
    "myo": Driver("Myo", "bleak", "myo[:ADDRESS]", "Myo armband"),
    "emotiv": Driver("Emotiv", "websockets", "emotiv[:HEADSET]", "Emotiv, through Cortex"),
}

_OPTION = re.compile(r",\s*(?=[\w-]+=)")
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def _class(kind: str) -> Any:
    try:
        name = DRIVERS[choice(kind, DRIVERS, "source")].class_name
    except ValueError as error:
        if advice := _suggestions.for_word(str(kind), DRIVERS):
            raise ValueError(f"{error}. {advice}") from None
        raise
    return getattr(import_module(f"ranvier.devices._{kind}"), name)


def converted(text: str, annotation: Any, name: str) -> Any:
    """``text`` as the annotation's type. Errors leave it out, in case it is a secret."""
    kinds = getattr(annotation, "__args__", (annotation,))
    try:
        if bool in kinds:
            return _TRUTH[text.lower()]
        if str in kinds and not (int in kinds and re.fullmatch("-?[0-9]+", text)):
            return text
        return float(text) if float in kinds else int(text) if int in kinds else text
    except (KeyError, ValueError):
        raise ValueError(
            f"{name} must be {'true or false' if bool in kinds else 'a number'}"
        ) from None


def _file_in(text: str) -> str:
    """What comes before the options, unless a file's own name has something like one in it."""
    ends = [*(option.start() for option in _OPTION.finditer(text)), len(text)]
    return next((text[:end] for end in ends[::-1] if os.path.isfile(text[:end])), text[: ends[0]])


def _split(name: str) -> tuple[str, str, list[str]]:
    """The kind, which of that kind, and each ``option=value``."""
    head, *pairs = _OPTION.split(name)
    kind, colon, which = head.partition(":")
    if colon and kind.lower() == "replay":
        rest = name.partition(":")[2]
        which = _file_in(rest)
        pairs = _OPTION.split(rest[len(which) :])[1:]
    return kind, which, pairs


def _refuse_path(name: str) -> None:
    """A file or a port that is given without the kind of source that would read it."""
    kind, path = _split(name)[0].lower(), _file_in(name)
    is_recording = path.lower().endswith(READABLE)
    if kind in DRIVERS:
        is_file = kind != "replay" and is_recording and os.path.isfile(path)
    elif advice := _suggestions.for_port(path):
        raise ValueError(advice)
    else:
        # In "openbci:/dev/ttyUSB0" or "file:a.edf" the first word says more; "C" is a drive.
        has_kind = ":" in path and bool(re.fullmatch(r"[\w -]{2,}", kind))
        is_like_path = is_recording or "/" in path or "\\" in path
        is_file = os.path.isfile(path) or (is_like_path and not has_kind)
    if is_file:
        raise ValueError(_suggestions.for_file(path, name))


def replayed_file(name: str) -> str | None:
    """The file that a source's string would read, if any."""
    kind, which, pairs = _split(name)
    if kind.lower() == "brainflow":  # whose playback board takes a file
        return dict(pair.split("=", 1) for pair in pairs).get("file")
    return which if kind.lower() == "replay" else None


def advice_on(word: str) -> str | None:
    """Which source is meant by a word that names none, if that can be told."""
    return _suggestions.for_word(word, DRIVERS) if re.fullmatch(r"[\w -]+", word) else None


def source(name: str, **options: Any) -> Source:
    """The source that ``"kind[:which][,option=value…]"`` names, not yet open.

    The kinds are ``simulate``, ``replay``, ``brainflow``, ``lsl``, ``serial``, ``thinkgear``,
    ``myo`` and ``emotiv``; docs/devices.md has their options, which may be given as keywords too.
    """
    if isinstance(name, os.PathLike):
        raise TypeError(_suggestions.for_file(os.fspath(name), os.fspath(name)))
    if not isinstance(name, str):
        raise TypeError(f"expected a Source or its name, such as 'myo'; got {type(name).__name__}")
    _refuse_path(name)
    kind, which, pairs = _split(name)
    driver = _class(kind.lower())
    first, *rest = inspect.signature(driver).parameters.values()
    known = {p.name: p.annotation for p in rest if p.kind is p.KEYWORD_ONLY}
    texts = dict(pair.split("=", 1) for pair in pairs)
    if not any(p.kind is p.VAR_KEYWORD for p in rest):
        for option in (*texts, *options):
            choice(option, known, f"{kind} option")
    if not which and first.default is first.empty:
        raise ValueError(f"say which: {DRIVERS[kind.lower()].usage}")
    given = {key: converted(text, known.get(key, str), key) for key, text in texts.items()}
    made: Source = driver(*[which] * bool(which), **given | options)
    return made


def find(kind: str) -> dict[str, str]:
    """The sources of one kind that can be opened now: each one's string, and a description.

    ``"lsl"`` asks the network and ``"myo"`` listens on Bluetooth, which takes a few seconds.
    """
    if not hasattr(driver := _class(kind), "find"):
        raise ValueError(f"there is nothing to search for; use {DRIVERS[kind].usage}")
    return {f"{kind}:{which}": text for which, text in driver.find().items()}
