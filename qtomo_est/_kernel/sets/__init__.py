"""Sets of states, each with an upper bound on its support function."""
