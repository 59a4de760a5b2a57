"""The server. It keeps nothing between requests: the page sends its file with each, and gets whole results back."""

import asyncio
import os
import secrets
import socket
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import uvicorn
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Mount, Route, Router
from starlette.types import Receive, Scope, Send

from wardcast.app.example import EXAMPLE, example
from wardcast.app.guard import Guard
from wardcast.app.pool import WorkerPool
from wardcast.errors import InputError, setting
from wardcast.reporting.markup import render_page

MOST_BYTES = 100_000_000
_LIMIT = f"{MOST_BYTES // 1_000_000} MB"
_TOO_LARGE = f"The file is over the limit of {_LIMIT}. Export fewer columns or a shorter period, and try again."
_LOOPBACK = "127.0.0.1"
# Briefings and reports carry their scripts with them, so they are shown in a frame with no origin and no network.
_VIEWER_POLICY = (
    "sandbox allow-scripts; default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; "
    "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'self'"
)


def serve(port: int, announce: Callable[[str], None]) -> None:
    """Serve until Ctrl-C. `announce` is given the page's address once it can be opened."""
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        raise InputError(
            f"{setting('port', port)}: cannot be used ({os.strerror(error.errno or 0)}). Choose another, or leave it "
            "out to take any free one."
        ) from error
    host = f"{_LOOPBACK}:{listener.getsockname()[1]}".removesuffix(":80")  # as browsers write it
    token, pool = secrets.token_urlsafe(24), WorkerPool()
    config = uvicorn.Config(
        Guard(Router([Mount(f"/{token}", routes=_routes(pool))]), host, token),
        ws="none",
        lifespan="off",
        log_config=None,
        access_log=False,
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=2,
    )
    with listener, suppress(KeyboardInterrupt):
        asyncio.run(_Server(config, pool, partial(announce, f"http://{host}/{token}/")).serve([listener]))


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, pool: WorkerPool, announce: Callable[[], None]) -> None:
        super().__init__(config)
        self._pool, self._announce = pool, announce

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        await self._pool.keep_one_ready()
        self._announce()

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        await self._pool.close()  # first, or a running job's response would be waited for
        await super().shutdown(sockets)


def _routes(pool: WorkerPool) -> list[Route]:
    def page(path: str, template: str, kind: str, headers: dict[str, str] | None = None) -> Route:
        content = {"most_bytes": MOST_BYTES, "limit": _LIMIT, "too_large": _TOO_LARGE, "example": EXAMPLE}
        return fixed(path, render_page(template, content, __package__), kind, headers)

    def fixed(path: str, text: str, kind: str, headers: dict[str, str] | None = None) -> Route:
        return Route(path, lambda request: Response(text, headers=headers, media_type=f"text/{kind}"))

    return [
        page("/", "app.html", "html"),
        page("/app.css", "app.css", "css"),
        page("/app.js", "app.js", "javascript"),
        page("/viewer", "viewer.html", "html", {"Content-Security-Policy": _VIEWER_POLICY}),
        fixed(f"/{EXAMPLE}", example(), "csv"),
        Route("/work", _Work(pool), methods=["POST"]),
    ]


class _Work:
    """Hands a request to a worker, and passes its lines of JSON on as they come. Hanging up cancels the job."""

    def __init__(self, pool: WorkerPool) -> None:
        self._pool = pool

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request, refusal = Request(scope, receive), PlainTextResponse(_TOO_LARGE, 413, {"Connection": "close"})
        if int(request.headers.get("content-length", 0)) > MOST_BYTES:
            return await refusal(scope, receive, send)
        async with self._pool.turn:  # a body is not read before its turn, which bounds the memory
            body = bytearray()
            try:
                async for chunk in request.stream():
                    body += chunk
                    if len(body) > MOST_BYTES:
                        return await refusal(scope, receive, send)
            except ClientDisconnect:
                return None
            async with asyncio.TaskGroup() as tasks:
                answering = tasks.create_task(self._answer(body, send))
                await receive()  # returns when the response is complete, or the page has hung up
                answering.cancel()
        return None

    async def _answer(self, body: bytearray, send: Send) -> None:
        async def pass_on(line: bytes) -> None:
            await send({"type": "http.response.body", "body": line, "more_body": True})

        headers = [(b"content-type", b"application/x-ndjson")]
        await send({"type": "http.response.start", "status": 200, "headers": headers})
        await self._pool.ask(body, pass_on)
        await send({"type": "http.response.body"})
