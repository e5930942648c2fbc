"""The report of a simulation study, for a protocol."""
