from ranvier._io.link.clocks import SampleClock

__all__ = ["SampleClock"]
