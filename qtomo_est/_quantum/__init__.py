"""Targets, observables, measurements and counts, and their compilation into a problem."""
