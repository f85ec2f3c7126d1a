"""One thin module for each command, with its help, its `FLAGS` and its `run`."""
