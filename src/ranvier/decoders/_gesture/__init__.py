"""Hand gestures from sEMG."""
