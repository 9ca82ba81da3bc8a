"""Motor imagery."""

from ranvier.decoders._motor_imagery.decoder import MotorImageryDecoder

__all__ = ["MotorImageryDecoder"]
