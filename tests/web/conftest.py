import http.client
import json
import threading
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pytest

from sohopy.report.units import Units
from sohopy.web.desk import Desk
from sohopy.web.server import Port


@dataclass(frozen=True)
class Served:
    """A desk of the test's own, on a free port of the loopback."""

    folder: Path
    address: str
    port: int
    stop: Callable[[], None]

    def request(self, path, body=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        named = {name.replace("_", "-"): value for name, value in headers.items()}
        connection.request("GET" if body is None else "POST", path, body, named)
        response = connection.getresponse()
        response.body = response.read()
        connection.close()
        return response

    def post(self, question, **headers):
        body = question if isinstance(question, str) else json.dumps(question)
        response = self.request("/api/plan", body, **{"Content_Type": "application/json", **headers})
        return response.status, json.loads(response.body)


@pytest.fixture
def serve():
    with ExitStack() as stack:

        def serve(case, units="metric", **options):
            port = Port.open("127.0.0.1", 0)
            desk = stack.enter_context(closing(Desk(case, **{"settle": 0.02, **options})))
            server = port.server(desk, Units.named(units, typeset=True))
            thread = threading.Thread(target=server.run, args=([port.socket],))
            thread.start()
            stack.callback(thread.join)
            stop = stack.callback(partial(setattr, server, "should_exit", True))
            return Served(case.parent, port.address, port.socket.getsockname()[1], stop)

        yield serve
