"""Unpickling an estimator of a release that had fewer arguments."""

import inspect
from typing import Any


def with_new_defaults(estimator: Any, state: dict[str, Any]) -> dict[str, Any]:
    """A pickle's ``state``, and the default of each argument that it lacks."""
    arguments = inspect.signature(type(estimator)).parameters.values()
    return {p.name: p.default for p in arguments if p.default is not p.empty} | state
