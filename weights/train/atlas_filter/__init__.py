"""Trains the atlas filter."""
