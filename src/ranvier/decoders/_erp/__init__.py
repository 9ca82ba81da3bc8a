"""Event-related potentials."""
