"""The stored run: a folder that appears whole, with a JSON manifest and an archive of arrays."""
