"""What a person is asked to do, and when."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from ranvier._base.arguments import choice, count, number
from ranvier._data.events import BACKGROUND
from ranvier._data.flash_events import flash_label
from ranvier._data.flicker_events import REST, USUAL_FREQUENCIES, flicker_label, frequency_of
from ranvier._data.speller_layout import MATRIX, Codes, Layout, Matrix
from ranvier.realtime._sound import SOUND_SECONDS, Beeps

_CLASSES = {
    "gestures": ("rest", "fist", "spread", "wave_in", "wave_out", "pronation", "supination"),
    "commands": ("rest", "snap", "fist", "spread", "wave_in", "wave_out"),
    "eyes": ("rest", "blink", "left", "right", "up", "down"),
    "hands": ("left", "right", "passive"),
    "hands_feet_tongue": ("left", "right", "passive", "left_foot", "right_foot", "tongue"),
    "fingers": ("thumb", "index", "middle", "ring", "little"),
    "elbow": ("left_half", "left_full", "right_half", "right_full"),
    "ssvep": (*map(flicker_label, USUAL_FREQUENCIES), REST),
}
NAMES = (*_CLASSES, "self_paced", "speller")
_OPTIONS = {
    "commands": ("repetitions", "classes", "background"),
    "self_paced": (),
    "speller": ("repetitions", "text", "matrix", "codes"),
}

# The seconds of waiting before a cue, least and most, and of the cue.
_TIMING = {"gestures": (2.0, 2.0, 3.0), "commands": (2.2, 2.6, 0.6), "eyes": (1.5, 1.5, 2.0)}
_BACKGROUND_SECONDS = 180.0
_EVENT_TIMING = (1.5, 2.5, 1.0)
_BLOCKS, _BLOCK_SECONDS, _BREAK_SECONDS = 3, 15 * 60.0, 2 * 60.0
_MARGIN = 2.0  # seconds at either end, for the epochs of the first and last cues
_KEYS = {"d": "left", "l": "right"}

_GAZE_SECONDS, _FLICKER_SECONDS = 2.0, 3.0

_ELBOW_TIMING = (3.0, 4.0, 5.0)  # as in _TIMING, but the waiting follows the cue
# For each class in turn: one to four beeps, rising by a major third.
_CLASS_SOUNDS = [Beeps(1 + place % 4, 440 * 2 ** (place / 3)) for place in range(8)]
_RELAX_SOUND, _END_SOUND = Beeps(1, 220.0), Beeps(6, 220.0)

FLASH_ON, FLASH_OFF, LETTER_PAUSE = 0.1, 0.075, 2.5


@dataclass(frozen=True)
class Cue:
    text: str
    seconds: float
    label: str | None = None  # of the event, if it is one
    _: KW_ONLY
    keys: Mapping[str, str] = field(default_factory=dict)  # the labels of key presses meanwhile
    rows: Sequence[Sequence[str]] = ()  # a speller's matrix
    lit: Sequence[bool] = ()
    targets: Sequence[float] = ()  # the frequencies of squares that can flicker
    marked: float | None = None  # the one of them that has a frame
    flickers: bool = False
    sound: Beeps | None = None


class Protocol:
    """Cues in order. Get one from `protocol`."""

    def __init__(self, cues: Iterable[Cue], info: Mapping[str, Any]) -> None:
        self._cues, self._info = list(cues), info
        # Called with the open source before the first cue, so that nobody follows them in vain.
        self._check_source: Callable[[Any], None] = lambda source: None

    @property
    def duration(self) -> float:
        """In seconds."""
        return sum(cue.seconds for cue in self._cues)

    @property
    def labels(self) -> list[str]:
        """Those of the events that it will record, in order."""
        return [cue.label for cue in self._cues if cue.label is not None]

    def __repr__(self) -> str:
        return f"<Protocol: {len(self.labels)} cues in {self.duration:.0f} s>"


def flash_order(n_codes: int, n_repetitions: int, rng: np.random.Generator) -> Iterator[int]:
    """Every code once in each repetition, and never twice running: the second would be missed."""
    last = -1
    for _ in range(n_repetitions):
        order = rng.permutation(n_codes).tolist()
        yield from (order := order[::-1] if order[0] == last else order)
        last = order[-1]


def flash(layout: Layout, place: int, text: str, is_target: bool | None) -> list[Cue]:
    label = flash_label(layout.codes[place], is_target)
    lit = Cue(text, FLASH_ON, label, rows=layout.rows, lit=layout.lit[place].tolist())
    return [lit, Cue(text, FLASH_OFF, rows=layout.rows)]


def _copy_spelling(
    text: Sequence[str], layout: Layout, n: int, rng: np.random.Generator
) -> Iterator[Cue]:
    for symbol in text:
        target = layout.symbols.index(choice(symbol, layout.symbols, "symbol"))
        prompt, alone = f"Count the flashes of {symbol}", np.arange(len(layout.symbols)) == target
        yield Cue(prompt, LETTER_PAUSE - 1, rows=layout.rows, lit=alone.tolist())
        yield Cue(prompt, 1.0, rows=layout.rows)
        for place in flash_order(len(layout.codes), n, rng):
            yield from flash(layout, place, prompt, bool(layout.lit[place, target]))
        yield Cue(prompt, 1.0, rows=layout.rows)


def _shuffled(n_classes: int, n: int, rng: np.random.Generator) -> Iterator[int]:
    for _ in range(n):
        yield from rng.permutation(n_classes).tolist()


def _prompt(label: str) -> str:
    return label.replace("_", " ").upper()


def _trials(name: str, classes: Sequence[str], n: int, rng: np.random.Generator) -> Iterator[Cue]:
    least, most, seconds = _TIMING.get(name, _EVENT_TIMING)
    for index in _shuffled(len(classes), n, rng):
        yield Cue("+", rng.uniform(least, most))
        yield Cue(_prompt(classes[index]), seconds, classes[index])


def _flicker_trials(classes: Sequence[str], n: int, rng: np.random.Generator) -> Iterator[Cue]:
    """Every target flickers in every trial, as it will in use."""
    frequencies = [frequency_of(label) for label in classes]
    for label, frequency in zip(classes, frequencies, strict=True):
        if frequency is None and label.lower() != REST:
            raise ValueError(f"an ssvep class is a frequency in Hz or {REST!r}, got {label!r}")
    targets = sorted(filter(None, frequencies))
    if not targets or len(set(frequencies)) < len(frequencies):
        raise ValueError(f"ssvep classes need a frequency, and none twice; got {list(classes)}")
    for index in _shuffled(len(classes), n, rng):
        wanted = frequencies[index]
        label = REST if wanted is None else flicker_label(wanted)
        text = "Rest your eyes on this line" if wanted is None else "Look at the framed square"
        yield Cue(text, _GAZE_SECONDS, targets=targets, marked=wanted)
        yield Cue(text, _FLICKER_SECONDS, label, targets=targets, marked=wanted, flickers=True)


def _heard_trials(classes: Sequence[str], n: int, rng: np.random.Generator) -> Iterator[Cue]:
    """The sounds are first taught, while the eyes are still open."""
    if len(classes) > len(_CLASS_SOUNDS):
        raise ValueError(f"there are sounds for {len(_CLASS_SOUNDS)} classes, got {len(classes)}")
    meanings = [*zip(map(_prompt, classes), _CLASS_SOUNDS, strict=False), ("RELAX", _RELAX_SOUND)]
    for meaning, sound in [*meanings, *meanings, ("THE END", _END_SOUND)]:
        yield Cue(f"This sound means {meaning}", 2.5, sound=sound)
    yield Cue("Close your eyes, and keep them closed until the end", 5.0)
    least, most, seconds = _ELBOW_TIMING
    for index in _shuffled(len(classes), n, rng):
        yield Cue(_prompt(classes[index]), seconds, classes[index], sound=_CLASS_SOUNDS[index])
        yield Cue("+", rng.uniform(least, most), sound=_RELAX_SOUND)
    yield Cue("Open your eyes", 2 * SOUND_SECONDS, sound=_END_SOUND)


def _commands(cues: list[Cue], background: float | None) -> list[Cue]:
    seconds = _BACKGROUND_SECONDS if background is None else number(background, "background")
    if seconds < 0:
        raise ValueError(f"background is in seconds, and cannot be negative; got {background}")
    if any(cue.label == BACKGROUND for cue in cues):
        raise ValueError(f"{BACKGROUND!r} marks daily life, and cannot be a command")
    brief = [Cue("At each cue, make its gesture once, briskly, and relax", 4.0), *cues]
    daily_life = [
        Cue("Next, go about your day, and make no command", 5.0),
        Cue("Type, write, walk, use your phone", seconds, BACKGROUND),
    ]
    return [*brief, Cue("+", _MARGIN), *daily_life] if seconds else brief


def _in_blocks(blocks: list[list[Cue]]) -> list[Cue]:
    pause = [Cue("+", _MARGIN), Cue("Take a break", _BREAK_SECONDS - 7), Cue("Get ready", 5.0)]
    return [cue for block in blocks for cue in [*pause, *block]][len(pause) :]


def protocol(
    name: str,
    *,
    repetitions: int | None = None,
    classes: Sequence[str] | None = None,
    text: Sequence[str] | None = None,
    matrix: Matrix | None = None,
    codes: Codes | None = None,
    background: float | None = None,
    seed: int | None = None,
) -> Protocol:
    """The cues of a study, in random order, for `record`. docs/live.md gives their timing.

    Parameters
    ----------
    name : str
        ``"gestures"``, ``"commands"``, ``"eyes"``, ``"hands"``, ``"hands_feet_tongue"``,
        ``"fingers"``, ``"elbow"``, ``"ssvep"``, ``"self_paced"`` or ``"speller"``.
    repetitions : int
        Of each class, in one block; or of a speller's flashes for each letter. By default 10 for
        gestures, commands, eyes, elbow and ssvep, 15 for the speller, and otherwise three blocks
        of 15 minutes.
    classes : list of str
        In place of the study's. For ``"ssvep"``, the frequencies in Hz, and ``"rest"`` if wanted.
    text, matrix, codes
        What a speller's user copies, by default QUICK, and the layout, as for `P300Speller`.
    background : float
        The seconds of daily life that follow the commands: by default 180.
    seed : int
        By default the order is new each time, so that nobody learns it.
    """
    choice(name, NAMES, "protocol")
    takes = _OPTIONS.get(name, ("repetitions", "classes"))
    given = {"repetitions": repetitions, "classes": classes, "text": text, "background": background}
    for option, value in (given | {"matrix": matrix, "codes": codes}).items():
        if value is not None and option not in takes:
            raise ValueError(f"the protocol {name!r} takes no {option}")
    if classes is not None and (isinstance(classes, str) or not classes or not all(classes)):
        raise ValueError(f"classes must be a list of names, got {classes!r}")
    n = None if repetitions is None else count(repetitions, "repetitions", maximum=10_000)
    rng, info = np.random.default_rng(seed), {}
    if name == "speller":
        matrix = MATRIX if matrix is None else matrix
        codes = "columns_first" if codes is None else codes
        layout, info = Layout.of(matrix, codes), {"speller": {"matrix": matrix, "codes": codes}}
        cues = list(_copy_spelling(text or "QUICK", layout, n or 15, rng))
    elif name == "self_paced":
        prompt = "When you like, press D with your left hand or L with your right"
        cues = _in_blocks([[Cue(prompt, _BLOCK_SECONDS, keys=_KEYS)]] * _BLOCKS)
    else:
        names = [str(label) for label in classes or _CLASSES[name]]
        if name == "ssvep":
            cues = list(_flicker_trials(names, n or 10, rng))
        elif name == "elbow":
            cues = list(_heard_trials(names, n or 10, rng))
        elif n or name in _TIMING:
            cues = list(_trials(name, names, n or 10, rng))
        else:
            least, most, seconds = _EVENT_TIMING
            n = max(round(_BLOCK_SECONDS / ((least + most) / 2 + seconds) / len(names)), 1)
            cues = _in_blocks([list(_trials(name, names, n, rng)) for _ in range(_BLOCKS)])
    if name == "commands":
        cues = _commands(cues, background)
    return Protocol([Cue("Get ready", _MARGIN), *cues, Cue("Done", _MARGIN)], info)
