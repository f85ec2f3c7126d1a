"""The error budget of a result. All of it comes from computing it again."""
