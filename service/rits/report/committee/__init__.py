"""What a data monitoring committee reads about a trial's data."""
