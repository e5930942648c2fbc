"""Notices that no one event causes. They are worked out in the background, so no call waits."""
