"""Marks for a test that needs only one kind of database.

They are for one whose subject is a number, some wording or a browser, and whose routes other tests
call on both. Whatever is about SQL, locks, migrations, stored types or crashes runs on both.
"""

import pytest

on_sqlite = pytest.mark.parametrize("backend", ["sqlite"], indirect=True)
on_postgresql = pytest.mark.parametrize("backend", ["postgresql"], indirect=True)
