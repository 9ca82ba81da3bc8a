"""Steady-state visual evoked potentials."""

from ranvier.decoders._ssvep.decoder import SsvepDecoder

__all__ = ["SsvepDecoder"]
