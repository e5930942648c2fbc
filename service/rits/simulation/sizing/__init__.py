"""The least planned size that reaches a goal, beside what other designs would need."""
