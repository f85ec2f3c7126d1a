"""Settings, shots and weights that suit a guess of the state. A wrong guess can only cost width."""
