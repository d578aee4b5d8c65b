"""`test` blocks: `checking` turns each into a `case`, whose facts `matching` finds in the rules."""
