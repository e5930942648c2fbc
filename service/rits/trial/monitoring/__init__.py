"""Looks: intervals, flags, signals and warnings, from the log alone."""
