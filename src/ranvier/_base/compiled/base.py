from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, ClassVar, TypeVar, dataclass_transform

from ranvier import _core

_KINDS: dict[str, type["Compiled"]] = {}


def _native(value: Any) -> Any:
    if isinstance(value, list):
        return [_native(item) for item in value]
    return value.native if isinstance(value, Compiled) else value


class Compiled:
    """The arguments of a function of ``_core``, as fields, and in ``native`` what it made."""

    __dataclass_fields__: ClassVar[dict[str, Any]]
    kind: ClassVar[str]
    native: Any

    def __post_init__(self) -> None:
        arguments = {name: _native(value) for name, value in self.arguments.items()}
        self.native = getattr(_core, self.kind)(**arguments)

    @property
    def arguments(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __reduce__(self) -> tuple[Any, ...]:
        return rebuild, (self.kind, self.arguments)


Kind = TypeVar("Kind", bound=Compiled)


@dataclass_transform(kw_only_default=True, eq_default=False)
def made_by(function: str) -> Callable[[type[Kind]], type[Kind]]:
    """Make the class a typed constructor of what this function of ``_core`` returns.

    The function's name and the fields' names are written into model files: never change one.
    """

    def declare(kind: type[Kind]) -> type[Kind]:
        kind.kind = function
        _KINDS[function] = kind
        return dataclass(kw_only=True, eq=False, repr=False)(kind)

    return declare


def rebuild(kind: str, arguments: dict[str, Any]) -> Compiled:
    """From what a model file or a pickle holds."""
    if kind not in _KINDS:
        raise ValueError(f"this Ranvier has no {kind!r}")
    return _KINDS[kind](**arguments)
