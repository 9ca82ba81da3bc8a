"""Recordings, epochs, events and channels, below everything that takes them."""
