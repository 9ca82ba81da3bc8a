"""Importing what only an extra installs, and saying how to install it."""

import shutil
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

# Other people's packages have the names of these modules.
_PACKAGES = {"serial": "pyserial", "pythonosc": "python-osc"}


def _python() -> str:
    """This interpreter, for a shell. Its environment may not be the active one."""
    found = shutil.which("python")
    if not sys.executable or (found and Path(found).parent == Path(sys.executable).parent):
        return "python"
    return f'"{sys.executable}"' if " " in sys.executable else sys.executable


def how_to_install(extra: str) -> str:
    """Ranvier is not on PyPI, so an extra comes from the clone."""
    source = Path(__file__).parents[2]
    # Without -e, pip would put a copy in the place of an editable install.
    editable = source.name == "src" and (source.parent / "pyproject.toml").is_file()
    clone = source.parent if editable else "your clone of Ranvier"
    # zsh takes bare brackets for a pattern, and only double quotes work in every shell.
    return f'in {clone}, run: {_python()} -m pip install {"-e " * editable}".[{extra}]"'


def require(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        if not (error.name and f"{module}.".startswith(f"{error.name}.")):
            raise
        package = error.name.partition(".")[0]
        message = (
            f"this needs {_PACKAGES.get(package, package)}, from the extra ranvier[{extra}]; "
            f"{how_to_install(extra)}"
        )
        raise ModuleNotFoundError(message, name=error.name) from None
