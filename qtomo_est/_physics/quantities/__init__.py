"""What is estimated, and what is known beforehand."""
