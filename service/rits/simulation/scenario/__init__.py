"""The scenario file, and the participants that it describes."""
