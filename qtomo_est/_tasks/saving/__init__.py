"""Saved estimators and results, and their verification."""
