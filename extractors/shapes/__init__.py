"""Small objects after Mozgovoy et al.: cut out by a threshold, and grouped by their shapes."""
