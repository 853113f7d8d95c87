"""The application, and uvicorn serving it inside the service's own event loop."""

import asyncio
import socket
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any

import apsw
import uvicorn
from fastapi import Depends, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException

from hrsg_monitor.errors import InputError, OperationError
from hrsg_monitor.journal.sessions import Session
from hrsg_monitor.web import (
    alarm_routes,
    audit_routes,
    comparison_routes,
    health_routes,
    history_routes,
    live_state,
    note_routes,
    pages,
    unit_routes,
)
from hrsg_monitor.web.access import Access, viewer
from hrsg_monitor.web.archive import Workplace
from hrsg_monitor.web.backend import Site
from hrsg_monitor.web.connections import Connections
from hrsg_monitor.web.guard import Guard

MAX_CONNECTIONS = 500
_CLOSED = -1  # the descriptor of a closed socket


def create_app(site: Site, sessions: dict[str, Session]) -> FastAPI:
    # The interactive docs are off because they load their scripts from the internet.
    app = FastAPI(
        title="hrsg-monitor", version=version("hrsg-monitor"), docs_url=None, redoc_url=None
    )
    app.state.site, app.state.workplace = site, Workplace(site.store)
    app.state.access = Access(site, sessions)
    of_now = (unit_routes, live_state, alarm_routes, health_routes)
    for module in (*of_now, history_routes, comparison_routes, note_routes, audit_routes):
        app.include_router(module.router, dependencies=[Depends(viewer)])
    app.include_router(health_routes.probes)
    pages.add_to(app)

    @app.exception_handler(HTTPException)
    async def refused(_: Request, error: HTTPException) -> JSONResponse:
        return _refusal(error.status_code, error.detail, error.headers)

    @app.exception_handler(InputError)
    async def bad_input(_: Request, error: InputError) -> JSONResponse:
        return _refusal(400, str(error))

    @app.exception_handler(UnicodeEncodeError)
    async def broken_text(_: Request, error: UnicodeEncodeError) -> JSONResponse:
        return _refusal(400, "The request holds text that is not valid Unicode.")

    @app.exception_handler(apsw.Error)
    @app.exception_handler(OperationError)
    async def no_journal(_: Request, error: Exception) -> JSONResponse:
        return _refusal(503, f"The journal cannot be used just now: {str(error).rstrip('.')}.")

    @app.exception_handler(alarm_routes.RaisedAgainError)
    async def raised_again(_: Request, error: alarm_routes.RaisedAgainError) -> JSONResponse:
        return JSONResponse({"detail": str(error), "alarms": error.alarms}, 409)

    @app.exception_handler(RequestValidationError)
    async def bad_request(_: Request, error: RequestValidationError) -> JSONResponse:
        # FastAPI's own answer quotes the input, which may be a password.
        causes = (f"{problem['loc'][-1]}: {problem['msg']}." for problem in error.errors())
        return _refusal(422, " ".join(causes))

    return app


def _refusal(status: int, text: str, headers: Any = None) -> JSONResponse:
    """The text may quote the request, and so hold half of a surrogate pair."""
    return JSONResponse({"detail": text.encode(errors="replace").decode()}, status, headers)


class _Uvicorn(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # the service handles them


class WebServer:
    def __init__(self, site: Site, sessions: dict[str, Session]) -> None:
        self._settings = settings = site.config.web
        self._config = uvicorn.Config(
            Guard(create_app(site, sessions), lambda: site.config.web),
            log_config=None,
            access_log=False,
            lifespan="off",
            ws="none",
            server_header=False,
            limit_concurrency=MAX_CONNECTIONS,
            timeout_graceful_shutdown=2,
            ssl_certfile=settings.tls_certificate,
            ssl_keyfile=settings.tls_key,
        )
        self.read_certificate()
        self._config.load()
        self._listener = self._listen(settings.port)
        self._port = self._listener.getsockname()[1]

    def read_certificate(self) -> None:
        """Checks the files. New connections get a renewed certificate from now on."""
        certificate, key = self._settings.tls_certificate, self._settings.tls_key
        if certificate is None:
            return
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key)
        except ssl.SSLError:
            raise InputError(
                "web.tls_certificate and web.tls_key are not a PEM certificate and its key."
            ) from None
        if self._config.loaded and self._config.ssl:
            self._config.ssl.load_cert_chain(certificate, key)

    @property
    def url(self) -> str:
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self._settings.host, self._settings.host)
        shown = f"[{host}]" if ":" in host else host
        return f"{'https' if self._config.ssl else 'http'}://{shown}:{self._port}"

    def close(self) -> None:
        self._listener.close()

    async def run(self) -> None:
        """Fails if the listener closes. On Windows one aborted connection can do that."""
        if self._listener.fileno() == _CLOSED:
            self._listener = self._listen(self._port)
        server = _Uvicorn(self._config)
        serving = asyncio.create_task(server.serve(sockets=[]))
        accepting = asyncio.create_task(Connections(server, MAX_CONNECTIONS).accept(self._listener))
        try:
            while self._listener.fileno() != _CLOSED and not (serving.done() or accepting.done()):
                await asyncio.wait([serving], timeout=0.5)
            raise OperationError("The console has stopped listening.")
        finally:
            server.should_exit = True
            await asyncio.gather(serving, return_exceptions=True)
            accepting.cancel()
            await asyncio.gather(accepting, return_exceptions=True)
            self.close()

    def _listen(self, port: int) -> socket.socket:
        host = self._settings.host
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            listener = socket.create_server((host, port), family=family, backlog=1024)
        except (OSError, TypeError) as error:
            reason = str(getattr(error, "strerror", error)).partition(" (while")[0]
            raise OperationError(
                f"The console cannot listen on {host}:{port}: {reason}. Choose another port."
            ) from None
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        listener.setblocking(False)
        return listener
