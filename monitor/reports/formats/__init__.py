"""A table as bytes. In every format, text stays text."""
