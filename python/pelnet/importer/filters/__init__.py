"""Imports a network as a LoopFilter (docs/reference/imported_filters.md).

1. words.py parses what --takes and --gives say of each channel.
2. geometry.py compares that with the network's shapes, and finds how its ports lie on a picture.
3. typical.py cuts inputs for calibration from the user's pictures.

steps.py has the options, and the steps that main.py takes for a filter.
"""
