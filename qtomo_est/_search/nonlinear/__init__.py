"""Proposals for the proofs of quantities that are not linear in the state."""
