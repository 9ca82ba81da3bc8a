"""Brief commands from sEMG, amid daily life."""

from ranvier.decoders._gesture_event.decoder import GestureEventDecoder

__all__ = ["GestureEventDecoder"]
