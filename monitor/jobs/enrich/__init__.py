"""Fills in songs' missing details from AcoustID and MusicBrainz."""
