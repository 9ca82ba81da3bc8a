"""Every class of decoder that has been defined, by its name in files and on the command line.

It does not import scikit-learn until a class is asked for, so that the command line starts quickly.
"""

import inspect
import pkgutil
import sys
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

# So that no file of a user's decoder is ever taken for a later one of ours by the same name.
_USER = "user:"

# By module and name: the class that was in force, if any, and then the latest of that name.
_defined: dict[tuple[str, str], list[Any]] = {}


def enter(kind: type) -> None:
    key = kind.__module__, kind.__name__
    earlier = _defined.pop(key, None)
    _defined[key] = [_in_force(earlier), kind] if earlier else [kind]


def _in_force(namesakes: list[Any]) -> Any:
    """The latest, so that a notebook may define a class again, unless that is an empty shell.

    joblib makes such a shell, and throws it away, whenever a worker returns a script's class.
    """

    def claim(kind: type) -> tuple[bool, bool]:
        is_held = getattr(sys.modules.get(kind.__module__), kind.__name__, None) is kind
        return is_held, any(map(inspect.isfunction, vars(kind).values()))

    return max(reversed(namesakes), key=claim)


def _classes() -> list[Any]:
    return [_in_force(namesakes) for namesakes in _defined.values()]


def _is_ours(kind: type) -> bool:
    return kind.__module__.startswith("ranvier.decoders.")


@cache
def _systems() -> list[str]:
    """Our decoders' modules. Each is named for its command, with an underscore in front."""
    modules = pkgutil.iter_modules([str(Path(__file__).parents[1])])
    return [module.name for module in modules if module.name not in ("_framework", "_storage")]


def _known() -> list[Any]:
    """Ours, and then the user's in the order of their definition."""
    for system in _systems():
        import_module(f"ranvier.decoders.{system}")
    ours = [kind for kind in _classes() if _is_ours(kind) and kind._command]
    return ours + [kind for kind in _classes() if not _is_ours(kind)]


def commands() -> list[str]:
    declared = [kind._command for kind in _classes() if kind._command]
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
