"""The dose-response curve and the target dose."""
