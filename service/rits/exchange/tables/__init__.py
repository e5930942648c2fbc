"""The one way in for every kind of table: its header, its rows, its cells and their account."""
