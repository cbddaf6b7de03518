"""Estimates the tempo and the key of a piece of music."""
