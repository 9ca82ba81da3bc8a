"""Event-related potentials."""

from ranvier.decoders._erp.decoder import ErpDecoder

__all__ = ["ErpDecoder"]
