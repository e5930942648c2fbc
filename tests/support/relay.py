"""A relay on loopback before PostgreSQL, which can freeze as a pooler or a proxy might."""

import select
import socket
import socketserver
import threading
from contextlib import contextmanager, suppress

from sqlalchemy import make_url


class Relay(socketserver.ThreadingTCPServer):
    """Frozen, it still accepts connections and bytes, so TCP sees nothing wrong."""

    def __init__(self, database_url):
        super().__init__(("127.0.0.1", 0), _Forward)
        url = make_url(database_url)
        self.upstream = f"{url.query['host']}/.s.PGSQL.5432"
        query = {"connect_timeout": "2", "gssencmode": "disable"}
        self.url = str(url.set(host="127.0.0.1", port=self.server_address[1], query=query))
        self.flowing, self.held_up = threading.Event(), threading.Event()
        self.flowing.set()
        threading.Thread(target=self.serve_forever, args=(0.05,)).start()

    def server_close(self):
        self.shutdown()
        super().server_close()

    @contextmanager
    def frozen(self):
        self.flowing.clear()
        try:
            yield
        finally:
            self.flowing.set()


class _Forward(socketserver.BaseRequestHandler):
    def handle(self):
        relay = self.server
        with socket.socket(socket.AF_UNIX) as upstream, suppress(ConnectionError):
            upstream.connect(relay.upstream)
            other = {upstream: self.request, self.request: upstream}
            while data := (source := select.select(other, [], [])[0][0]).recv(65536):
                if not relay.flowing.is_set():
                    relay.held_up.set()
                relay.flowing.wait()
                other[source].sendall(data)
