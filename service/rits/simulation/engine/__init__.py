"""Enrolling batches of trials, looking at them, and deciding as a committee would."""
