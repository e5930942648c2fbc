"""What is kept of each trial, and the operating characteristics that come of it."""
