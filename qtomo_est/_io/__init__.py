"""Readers for the files that labs have, and adapters for vendor SDKs."""
