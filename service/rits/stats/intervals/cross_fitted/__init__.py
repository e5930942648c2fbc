"""Methods `guarded` and `published`, which follow the paper."""
