"""The P300 speller."""

from ranvier.decoders._speller.decoder import P300Speller

__all__ = ["P300Speller"]
