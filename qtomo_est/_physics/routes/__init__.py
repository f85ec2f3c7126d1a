"""Routes: ways to write an experiment as a linear model. Which one is taken is only proposed."""
