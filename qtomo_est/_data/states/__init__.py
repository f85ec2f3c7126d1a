"""Targets, observables and priors, as users give them; and states to simulate."""
