"""The monitoring methods: estimates and intervals that may be read at any time."""
