"""The only code that makes a limit: it turns a proof and observations into an interval.

It knows no physics and runs no solver. docs/guarantee.md goes through it beside the proofs.
"""
