"""Trains the in-loop filters."""
