"""Data sets in the style of ADaM."""
