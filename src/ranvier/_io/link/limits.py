"""What is taken as ordinary for a link. The pages on devices, recordings and text give these."""

JITTER = 0.1  # seconds by which a stamp taken on arrival may be late
SILENCE = 0.3  # seconds without samples, after which some may be missing
LONGEST_WAIT = 1.1  # seconds between a link's ordinary bursts, or stamps in whole seconds
LONGEST_STALL = 30.0  # seconds of samples that a link may hold back and then deliver
RESTART = 5.0  # seconds by which stamps go back only when their clock is set
FOREIGN = 1.0  # seconds between stamps and arrivals that only another clock explains
AGREEMENT = 0.05  # of a device's clock with its nominal rate
