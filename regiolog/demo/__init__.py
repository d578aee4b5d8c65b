"""A drawn suburb, so that Regiolog can be tried with no imagery at hand."""
