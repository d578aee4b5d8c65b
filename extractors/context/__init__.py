"""What lies round a region: straight edges, shadows, open ground, and others of its look."""
