"""Plays in; tables and filing formats out. The command line and HTTP share all of it."""
