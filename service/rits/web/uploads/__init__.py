"""Uploading a file: results and adverse events, or a packing list."""
