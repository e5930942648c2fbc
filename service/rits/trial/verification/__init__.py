"""Replaying a log, trusting nothing but its events."""
