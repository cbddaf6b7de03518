"""Keeps the index current while the daemon runs, and searches the part of it that is on disk."""
