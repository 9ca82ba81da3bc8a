import re
from typing import Any


def from_json(layout: Any) -> Any:
    """A speller's layout as it was before JSON turned the codes that key a mapping into text."""
    codes = layout.get("codes") if isinstance(layout, dict) else None
    if not isinstance(codes, dict) or not all(re.fullmatch(r"-?\d{1,18}", key) for key in codes):
        return layout
    return layout | {"codes": {int(code): symbols for code, symbols in codes.items()}}
