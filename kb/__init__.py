"""What is known: levels of regions and borders as columns, the vocabulary, and the stored run."""
