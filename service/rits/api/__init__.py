"""The JSON API. Each route is one call into `rits.trial`."""
