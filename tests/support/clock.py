"""Setting the day that the log goes by."""

from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from unittest.mock import patch

from rits.store import event_log

START = date(2040, 1, 2)  # a Monday


class Calendar:
    day = 0

    def on(self, day):
        return (START + timedelta(days=day)).isoformat()


@contextmanager
def calendar():
    """It is noon on day `day`, counted from `START`."""
    days = Calendar()

    class Clock(datetime):
        @classmethod
        def now(cls, zone):
            return datetime.combine(START + timedelta(days=days.day), time(12), zone)

    with patch.object(event_log, "datetime", Clock):
        yield days
