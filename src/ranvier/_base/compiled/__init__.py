"""Native objects that remember their arguments, so that they can be pickled and saved."""

from ranvier._base.compiled import models, stages
from ranvier._base.compiled.base import Compiled, rebuild

__all__ = ["Compiled", "models", "rebuild", "stages"]
