"""Figures. Every function takes and returns matplotlib axes."""
