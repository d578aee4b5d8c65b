"""Many scenes under one set of rules: listed, checked for staleness, shared out, and summed up."""
