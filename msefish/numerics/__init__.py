"""Compilation, vector maths, optimisers and banded algebra. Nothing here knows about fish."""
