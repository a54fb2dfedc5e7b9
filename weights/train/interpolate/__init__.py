"""Trains the frame interpolator."""
