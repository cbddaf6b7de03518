"""Peaks to airings: hashes propose, peaks decide. Reads no clock, file or socket."""
