"""The record of what an experiment counted."""
