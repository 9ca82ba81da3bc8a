"""Finding muscle activity, motion of the arm, blinks, and channels that have gone bad.

docs/detection.md gives each method.
"""

from ranvier.detection._activity import emg_activity, gyro_activity
from ranvier.detection._bad_channels import bad_channels
from ranvier.detection._blinks import blinks

__all__ = ["bad_channels", "blinks", "emg_activity", "gyro_activity"]
