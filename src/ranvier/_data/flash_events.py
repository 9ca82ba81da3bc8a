"""A speller's flashes as event labels. They are text, so that any file format can hold them."""

import re
from typing import Any

_ENDINGS = {None: "", True: " target", False: " nontarget"}
_LABEL = re.compile(r"flash ([0-9]{1,9})(?: (target|nontarget))?")


def flash_label(code: int, is_target: bool | None) -> str:
    return f"flash {code}{_ENDINGS[is_target]}"


def parse_flash(label: Any) -> tuple[int, bool | None] | None:
    """The code and whether it held the target, if known; or None for another kind of event."""
    if not isinstance(label, str) or not (match := _LABEL.fullmatch(label)):
        return None
    return int(match[1]), None if match[2] is None else match[2] == "target"
