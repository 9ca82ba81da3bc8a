"""What happened during a recording, and what is missing from it."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

# Recordings that users keep depend on these labels: never change them.
IN_GAP = "in a gap: "  # before the label of an event whose signal was lost
FILLED = "BAD_ACQ_SKIP"  # over samples that were filled in; it is MNE's name for them
BACKGROUND = "background"  # over daily life with no command in it


@dataclass(frozen=True, slots=True)
class Event:
    """Something that happened ``onset`` seconds after the first sample."""

    onset: float
    label: Any
    _: KW_ONLY
    duration: float = 0.0


@dataclass(frozen=True, slots=True)
class Gap:
    """Signal that is missing just before ``sample``: ``duration`` seconds, or NaN if not known."""

    sample: int
    duration: float
