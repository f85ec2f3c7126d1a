"""Fits, and tests of fit. No interval rests on them."""
