"""Motor imagery from the coupling between channels."""
