"""Gates and their inputs, as users give them; and channels to simulate."""
