"""Complete systems: raw signal in, label out, offline or live."""

from ranvier.decoders._connectivity.decoder import ConnectivityDecoder, CoupledGroup, CoupledPair
from ranvier.decoders._erp.decoder import ErpDecoder
from ranvier.decoders._eye_movement import EyeMovementDecoder
from ranvier.decoders._framework.live import Decision, DecoderStream
from ranvier.decoders._gesture.decoder import GestureDecoder
from ranvier.decoders._gyro_gesture.decoder import GyroGestureDecoder
from ranvier.decoders._gyro_gesture.signals import GyroStream
from ranvier.decoders._motor_imagery import MotorImageryDecoder
from ranvier.decoders._speller.decoder import P300Speller
from ranvier.decoders._speller.flashes import Flashes
from ranvier.decoders._speller.stream import Letter, SpellerStream

__all__ = [
    "ConnectivityDecoder",
    "CoupledGroup",
    "CoupledPair",
    "Decision",
    "DecoderStream",
    "ErpDecoder",
    "EyeMovementDecoder",
    "Flashes",
    "GestureDecoder",
    "GyroGestureDecoder",
    "GyroStream",
    "Letter",
    "MotorImageryDecoder",
    "P300Speller",
    "SpellerStream",
]
