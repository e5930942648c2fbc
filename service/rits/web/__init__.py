"""The screens, in a folder for each audience. Only these take a session cookie."""
