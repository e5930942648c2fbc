"""Numbers and lists of arms, as they stand in a sentence."""

_SMALLEST_P = 0.0001


def p_value(p: float) -> str:
    """To two figures."""
    return f"<{_SMALLEST_P}" if p < _SMALLEST_P else f"{p:#.2g}"


def p_equals(p: float) -> str:
    return f"p < {_SMALLEST_P}" if p < _SMALLEST_P else f"p = {p_value(p)}"
