"""Method `horizon`."""
