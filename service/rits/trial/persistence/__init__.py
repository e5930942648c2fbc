"""The locked transaction, a trial's history, and all of this package's SQL."""
