"""Randomization and monitoring for dose-ranging trials."""

__version__ = "0.3.0"
