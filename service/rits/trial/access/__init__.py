"""Keys and browser sessions."""
