"""What verification finds."""


class Discrepancy(Exception):
    """`event` is the first bad one. The replay fills it in for a fault in the event at hand."""

    def __init__(self, problem: str, event: int | None = None) -> None:
        super().__init__(problem)
        self.event = event


def require(holds: object, problem: str, event: int | None = None) -> None:
    if not holds:
        raise Discrepancy(problem, event)
