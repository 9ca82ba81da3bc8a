"""Hand gestures from sEMG and a gyroscope."""
