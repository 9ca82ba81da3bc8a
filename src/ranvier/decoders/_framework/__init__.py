"""What every decoder is built on."""
