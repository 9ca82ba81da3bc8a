"""Hand gestures from sEMG."""

from ranvier.decoders._gesture.decoder import GestureDecoder

__all__ = ["GestureDecoder"]
