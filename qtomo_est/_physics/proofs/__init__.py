"""Proofs of whole results: linear questions, and what is combined from them."""
