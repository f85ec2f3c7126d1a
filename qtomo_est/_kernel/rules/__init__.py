"""Proofs for one linear question, and the rules from observations to limits that they give."""
