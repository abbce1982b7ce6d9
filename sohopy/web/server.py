"""Listening on a port."""

import os
import socket
from dataclasses import dataclass

import uvicorn

from sohopy.errors import InputError, bad_argument
from sohopy.report.units import Units
from sohopy.sentences import argument, sentence
from sohopy.web.app import create_app
from sohopy.web.desk import Desk
from sohopy.web.guards import is_loopback


@dataclass(frozen=True, eq=False)
class Port:
    """An open port. Requests wait there until `server(...).run([port.socket])` answers them."""

    host: str
    socket: socket.socket

    @staticmethod
    def open(host: str, number: int) -> "Port":
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            return Port(host, socket.create_server((host, number), family=family))
        except (OSError, TypeError) as error:
            code = getattr(error, "errno", None) or 0
            why = os.strerror(code) if code > 0 else "No such host"
            message = f"the desk cannot listen on {host}, port {number} ({why}). "
            message += sentence("Give another {} or {}.", argument("port"), argument("host"))
            raise InputError(bad_argument("port", message)) from None

    @property
    def address(self) -> str:
        host = socket.gethostname() if self.host in ("", "0.0.0.0", "::") else self.host
        return f"http://{f'[{host}]' if ':' in host else host}:{self.socket.getsockname()[1]}/"

    @property
    def names(self) -> tuple[str, ...]:
        """The names by which other machines may ask for the desk."""
        return () if is_loopback(self.host) else (self.host.lower(), socket.gethostname().lower())

    @property
    def warnings(self) -> list[str]:
        exposed = (
            f"The desk listens on {self.host or 'every address'}, beyond this machine, with no password and no "
            "encryption. Anyone who can reach it can read the case and its plans."
        )
        return [exposed] if self.names else []

    def server(self, desk: Desk, units: Units) -> uvicorn.Server:
        app = create_app(desk, units, self.names)
        config = uvicorn.Config(app, lifespan="off", ws="none", proxy_headers=False, log_level="warning")
        return uvicorn.Server(config)
