"""Keeps stations watched: worker processes listen, and the main process writes the log."""
