"""What counters, timestamps and arrivals say of a device's samples, live or in a file.

A link between a device and a computer delays samples, bunches them and drops some, and the two
clocks drift apart. No sample comes before it was taken, so the promptest ones show the true time. A
delay that later samples make up was a stall, and one that they never make up was a loss.
"""
