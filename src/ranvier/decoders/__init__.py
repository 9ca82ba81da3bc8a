"""Complete systems: raw signal in, label out, offline or live."""

from typing import TYPE_CHECKING

from ranvier._base import lazy as _lazy

if TYPE_CHECKING:
    from ranvier.decoders._connectivity.decoder import (
        ConnectivityDecoder,
        CoupledGroup,
        CoupledPair,
    )
    from ranvier.decoders._erp.decoder import ErpDecoder
    from ranvier.decoders._eye_movement import EyeMovementDecoder
    from ranvier.decoders._framework.decoder import Decoder
    from ranvier.decoders._framework.live import Decision, DecoderStream
    from ranvier.decoders._gesture.decoder import GestureDecoder
    from ranvier.decoders._gesture.finding import Recalibration
    from ranvier.decoders._gesture_event.decoder import GestureEventDecoder
    from ranvier.decoders._gesture_regressor.decoder import GestureRegressor
    from ranvier.decoders._gyro_gesture.decoder import GyroGestureDecoder
    from ranvier.decoders._gyro_gesture.signals import GyroStream
    from ranvier.decoders._motor_imagery import MotorImageryDecoder
    from ranvier.decoders._speller.decoder import P300Speller
    from ranvier.decoders._speller.flashes import Flashes
    from ranvier.decoders._speller.stream import Letter, SpellerStream
    from ranvier.decoders._ssvep.decoder import SsvepDecoder

__all__ = [
    "ConnectivityDecoder",
    "CoupledGroup",
    "CoupledPair",
    "Decision",
    "Decoder",
    "DecoderStream",
    "ErpDecoder",
    "EyeMovementDecoder",
    "Flashes",
    "GestureDecoder",
    "GestureEventDecoder",
    "GestureRegressor",
    "GyroGestureDecoder",
    "GyroStream",
    "Letter",
    "MotorImageryDecoder",
    "P300Speller",
    "Recalibration",
    "SpellerStream",
    "SsvepDecoder",
]

# Decoders bring in scikit-learn, which listing them, or telling a model file, does not need.
__getattr__ = _lazy.exports(
    __name__,
    {
        "._connectivity.decoder": ["ConnectivityDecoder", "CoupledGroup", "CoupledPair"],
        "._erp.decoder": ["ErpDecoder"],
        "._eye_movement": ["EyeMovementDecoder"],
        "._framework.live": ["Decision", "DecoderStream"],
        "._framework.decoder": ["Decoder"],
        "._gesture.decoder": ["GestureDecoder"],
        "._gesture.finding": ["Recalibration"],
        "._gesture_event.decoder": ["GestureEventDecoder"],
        "._gesture_regressor.decoder": ["GestureRegressor"],
        "._gyro_gesture.decoder": ["GyroGestureDecoder"],
        "._gyro_gesture.signals": ["GyroStream"],
        "._motor_imagery": ["MotorImageryDecoder"],
        "._speller.decoder": ["P300Speller"],
        "._speller.flashes": ["Flashes"],
        "._speller.stream": ["Letter", "SpellerStream"],
        "._ssvep.decoder": ["SsvepDecoder"],
    },
)


def __dir__() -> list[str]:
    return __all__
