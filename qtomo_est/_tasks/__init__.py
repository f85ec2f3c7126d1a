"""What users call: estimate, plan, simulate, audit, reconstruct."""
