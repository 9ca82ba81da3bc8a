"""Complete systems: raw signal in, label out, offline or live."""

from ranvier.decoders._connectivity import ConnectivityDecoder, CoupledGroup, CoupledPair
from ranvier.decoders._erp import ErpDecoder
from ranvier.decoders._eye_movement import EyeMovementDecoder
from ranvier.decoders._flashes import Flashes
from ranvier.decoders._gesture import GestureDecoder
from ranvier.decoders._gyro_gesture import GyroGestureDecoder
from ranvier.decoders._gyro_signals import GyroStream
from ranvier.decoders._live import Decision, DecoderStream
from ranvier.decoders._motor_imagery import MotorImageryDecoder
from ranvier.decoders._speller import P300Speller
from ranvier.decoders._speller_stream import Letter, SpellerStream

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
