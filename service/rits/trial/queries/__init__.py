"""What each role may read."""
