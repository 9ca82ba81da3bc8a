"""Nihon Kohden's files."""
