"""NeuroSky's byte stream, from a file or a device."""
