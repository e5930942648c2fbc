"""The pages over plain HTTP, as a browser with no script would use them."""

import re
import secrets
from contextlib import contextmanager
from html import unescape

from tests.support.servers import new_client


class Session:
    """It follows redirects. `landing` is the page that signing in led to."""

    def __init__(self, client, key):
        self.client = client
        self.landing = client.post(
            "/page/sign-in", data={"token": _token(self.get("/")), "key": key}
        )

    def get(self, path, /, **query):
        return self.client.get(path, params=query)

    def form(self, fields):
        """The fields, with what one showing of a page adds to them."""
        return {"token": _token(self.landing), "once": secrets.token_hex(8), **fields}

    def post(self, path, fields):
        """With the field `back`, a refusal returns to that page. `file` is uploaded."""
        return self.client.post(path, **as_posted(self.form(fields)))


def as_posted(form):
    files = {"file": ("table.csv", form.pop("file"))} if "file" in form else None
    return {"data": form, "files": files}


def _token(page):
    return re.search(r'name="token" value="(\w+)"', page.text)[1]


@contextmanager
def signed_in(url, key):
    with new_client(url, follow_redirects=True) as client:
        yield Session(client, key)


def words(html):
    """What a reader sees."""
    return " ".join(
        unescape(re.sub(r"<(style|script).*?</\1>|<[^>]*>", " ", html, flags=re.S)).split()
    )
