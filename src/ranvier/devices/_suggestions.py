"""What someone probably meant by a string that names no source."""

import re
from collections.abc import Collection
from difflib import get_close_matches

_OTHER_BOARDS = "`ranvier info brainflow` lists the boards"
_PRINTED = "A board that prints numbers is read as serial:PORT,fs=HZ"
_MINDWAVE = "NeuroSky's headsets are read as thinkgear:PORT"


def _through_brainflow(what: str, example: str) -> str:
    return f"{what} is read through BrainFlow, as in brainflow:{example}; {_OTHER_BOARDS}"


# By the words that a name may begin with, in lower case and without punctuation.
_DEVICES = {
    "openbci cyton": _through_brainflow("OpenBCI", "cyton,serial_port=PORT"),
    "daisy cytondaisy openbcidaisy openbcicytondaisy": _through_brainflow(
        "OpenBCI", "cyton_daisy,serial_port=PORT"
    ),
    "ganglion openbciganglion": _through_brainflow("OpenBCI", "ganglion,serial_port=PORT"),
    "muse interaxon": _through_brainflow("A Muse", "muse_2"),
    "muses": _through_brainflow("A Muse", "muse_s"),
    "unicorn": _through_brainflow("A Unicorn", "unicorn"),
    "neurosity crown notion": _through_brainflow("Neurosity", "crown"),
    "brainbit": _through_brainflow("A BrainBit", "brainbit"),
    "gforce oymotion": _through_brainflow("A gForce", "gforce_pro"),
    "antneuro callibri emotibit enophone freeeeg galea mentalab neuropawn pieeg": (
        _through_brainflow("It", "BOARD")
    ),
    "arduino myoware bioamp esp32 esp8266 teensy pico stm32 ad8232 uart usb pyserial": _PRINTED,
    "mindwave neurosky mindflex mindset tgam": _MINDWAVE,
    "epoc insight cortex": "Emotiv's headsets are read as emotiv[:HEADSET]",
    "thalmic armband": "A Myo armband is read as myo[:ADDRESS]",
    "labstreaminglayer pylsl muselsl bluemuse": "A Lab Streaming Layer stream is lsl[:NAME]",
    "sim synthetic demo fake": "Simulated signal is simulate[:gestures|eyes|eeg]",
    "file playback edf bdf csv": "A file is played as replay:FILE",
}
_ADVICE = {word: advice for words, advice in _DEVICES.items() for word in words.split()}
_PORT = re.compile(r"(\\\\\.\\)?COM\d+|/dev/(tty|cu\.|rfcomm|serial/|pts/).*", re.IGNORECASE)


def for_port(text: str) -> str | None:
    if not _PORT.fullmatch(text):
        return None
    return (
        f"{text} is a serial port; say what is on it: serial:{text},fs=HZ for a board that prints "
        f"numbers, thinkgear:{text} for a MindWave, or brainflow:cyton,serial_port={text}"
    )


def for_file(path: str, name: str) -> str:
    """``name`` is the path with any options after it."""
    whole = f"replay:{name}"
    typed = whole if re.fullmatch(r"[\w:/.,=+-]+", whole) else f'"{whole}"'
    return f"{path} is a file, not a source; to play it as one, use {typed}"


def for_word(word: str, kinds: Collection[str]) -> str | None:
    """For the name of a device or its maker, or a slip in typing one of those or of ``kinds``."""
    plain = re.sub(r"[\W_]", "", word.lower())
    advice = _ADVICE | {kind: f"Did you mean {kind}?" for kind in kinds}
    begun = [known for known in advice if plain.startswith(known)]
    matches = sorted(begun, key=len, reverse=True) or get_close_matches(plain, advice, 1, 0.75)
    # Two letters that changed places leave too little of a short word to match.
    matches = matches or [kind for kind in kinds if sorted(kind) == sorted(plain)]
    return advice[matches[0]] if matches else None
