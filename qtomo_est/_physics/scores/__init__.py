"""A shot's bounded score, with readout error undone."""
