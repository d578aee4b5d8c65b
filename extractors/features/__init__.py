"""Features: each function has the name of a vocabulary entry, and returns its column."""
