"""Live sources of signal behind one interface, each chosen by a short string."""

from ranvier.devices._registry import find, source
from ranvier.devices._source import Block, Source

__all__ = ["Block", "Source", "find", "source"]
