"""Proof trees, built on demand by evaluating a claim's rule again for its one region."""
