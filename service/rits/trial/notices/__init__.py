"""Who is told of what, by mail. `table.py` says it all, and `causes.py` reads events for it."""
