"""Proportional control from sEMG."""

from ranvier.decoders._gesture_regressor.decoder import GestureRegressor

__all__ = ["GestureRegressor"]
