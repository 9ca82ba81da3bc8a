"""Importing what only an extra installs."""

from importlib import import_module
from typing import Any


def require(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        if not (error.name and f"{module}.".startswith(f"{error.name}.")):
            raise
        message = f"this needs {error.name}: install Ranvier with its extra, as ranvier[{extra}]"
        raise ModuleNotFoundError(message, name=error.name) from None
