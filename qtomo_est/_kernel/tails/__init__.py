"""Tail bounds. Each takes one probability, and fails with at most that."""
