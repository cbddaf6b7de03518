"""Proof of performance: the spots that were booked, against those that aired."""
