"""Results as users get them: the types, their words, and their saved form."""
