"""Trains the image codecs."""
