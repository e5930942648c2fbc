"""The usual analyses of a trial that does not adapt, which the simulator compares with."""
