"""Requests and replies. They need only pydantic and the design, so that the client stays light."""
