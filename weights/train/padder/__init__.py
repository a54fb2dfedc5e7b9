"""Trains the padding policy."""
