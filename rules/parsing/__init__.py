"""From text to syntax trees: tokens, statements, and the files that `use` names."""
