"""Hand gestures from sEMG and a gyroscope."""

from ranvier.decoders._gyro_gesture.decoder import GyroGestureDecoder

__all__ = ["GyroGestureDecoder"]
