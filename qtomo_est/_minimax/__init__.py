"""The Juditsky–Nemirovski estimator, with no quantum mechanics in it."""
