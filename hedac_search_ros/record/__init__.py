"""What happened in a search, and the versioned files that keep it."""
