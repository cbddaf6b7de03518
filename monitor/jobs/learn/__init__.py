"""Learns songs from the stations that name them, and replaces them when they are imported."""
