"""The HTTP API and the page's routes. Each route is one call into the domain."""
