"""What the proofs for quantities that are not linear share. See docs/proofs-nonlinear.md."""
