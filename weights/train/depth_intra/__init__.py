"""Trains the depth predictors."""
