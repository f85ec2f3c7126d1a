"""Propose the weights, rungs and bets of a rule. The kernel certifies them."""
