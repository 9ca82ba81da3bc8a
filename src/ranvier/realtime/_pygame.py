import os
import warnings
from typing import Any

from ranvier._base.extras import require


def import_pygame() -> Any:
    os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")  # standard output may be JSON
    with warnings.catch_warnings(action="ignore"):
        return require("pygame", "window")
