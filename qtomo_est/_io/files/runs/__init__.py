"""Where each run of a setting begins and ends, in a file that may still be growing."""
