"""Every class of decoder that has been defined, by its name in files and on the command line.

It does not import scikit-learn until a class is asked for, so that the command line starts quickly.
"""

import pkgutil
from importlib import import_module
from pathlib import Path
from typing import Any

# So that no file of a user's decoder is ever taken for a later one of ours by the same name.
_USER = "user:"

_defined: dict[tuple[str, str], Any] = {}  # by module and qualified name, the latest last


def enter(kind: type) -> None:
    """A class that is defined again, as in a notebook, takes the place of its older self."""
    key = kind.__module__, kind.__qualname__
    _defined.pop(key, None)
    _defined[key] = kind


def _is_ours(kind: type) -> bool:
    return kind.__module__.startswith("ranvier.decoders.")


def _systems() -> list[str]:
    """Our decoders' modules. Each is named for its command, with an underscore in front."""
    modules = pkgutil.iter_modules([str(Path(__file__).parents[1])])
    return [module.name for module in modules if module.name not in ("_framework", "_storage")]


def _known() -> list[Any]:
    """Ours, and then the user's in the order of their definition."""
    for system in _systems():
        import_module(f"ranvier.decoders.{system}")
    ours = [kind for kind in _defined.values() if _is_ours(kind) and kind._command]
    return ours + [kind for kind in _defined.values() if not _is_ours(kind)]


def commands() -> list[str]:
    declared = [kind._command for kind in _defined.values() if kind._command]
    return sorted({*(system[1:] for system in _systems()), *declared})


def by_command(command: str) -> Any:
    """A user's decoder wins over one of ours, so that adding one of ours breaks no script."""
    return {kind._command: kind for kind in _known()}[command]


def name_in_files(kind: type) -> str:
    return kind.__name__ if _is_ours(kind) else _USER + kind.__name__


def by_name_in_files(name: str) -> Any:
    """Only among the classes that the program has defined: a file never causes an import."""
    found = [kind for kind in _known() if name_in_files(kind) == name]
    if len(found) > 1:
        places = " and ".join(f"{kind.__module__}.{kind.__qualname__}" for kind in found)
        raise ValueError(f"it holds a {found[0].__name__}, which could be either of {places}")
    if found:
        return found[0]
    if name.startswith(_USER):
        raise ValueError(
            f"it holds a {name.removeprefix(_USER)!r}, which is not part of Ranvier; import the "
            "module that defines it before loading"
        )
    raise ValueError(f"this Ranvier has no {name!r}")
