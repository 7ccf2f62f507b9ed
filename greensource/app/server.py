"""The page's routes, on Starlette, and the Uvicorn server that carries them."""

from __future__ import annotations

import json
import socket
import threading
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import aclosing, contextmanager
from importlib.resources import files
from typing import TypeAlias

import uvicorn
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import JSONResponse, Response, StreamingResponse
from starlette.routing import Route

import greensource
from greensource.app.bench import Case
from greensource.app.guard import Guard
from greensource.app.session import Session
from greensource.app.what_if import Question
from greensource.app.wording import file_stem, scenario_file
from greensource.app.worker import message_of

_Endpoint: TypeAlias = Callable[[Question], Awaitable[Response]]

# All that is ever served from disk, by address. No request names a path.
_PAGE = {
    "/": ("index.html", "text/html"),
    "/page.css": ("page.css", "text/css"),
    "/page.js": ("page.js", "text/javascript"),
    "/figures.js": ("figures.js", "text/javascript"),
    "/charts.js": ("charts.js", "text/javascript"),
}
_WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_LONGEST_QUESTION = 20_000
_SECONDS_TO_STOP = 2


async def _question_in(request: Request) -> Question:
    # No form of another site can send this type, and no script may without asking first.
    if request.headers.get("content-type", "").partition(";")[0] != "application/json":
        raise greensource.InputError("A question must be sent as application/json.")
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > _LONGEST_QUESTION:
            raise greensource.InputError("The question is too long.")
    return Question.read(body)


def _asked_at(address: str, endpoint: _Endpoint) -> Route:
    async def respond(request: Request) -> Response:
        try:
            return await endpoint(await _question_in(request))
        except Exception as error:
            status = 400 if isinstance(error, greensource.GreensourceError) else 500
            return JSONResponse({"error": message_of(error)}, status)

    return Route(address, respond, methods=["POST"])


def _file_at(address: str, name: str, kind: str) -> Route:
    content = (files(__package__) / "page" / name).read_bytes()

    async def respond(request: Request) -> Response:
        return Response(content, media_type=kind)

    return Route(address, respond)


def _download(content: str | bytes, name: str, kind: str) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, headers=headers, media_type=kind)


def application(session: Session) -> Guard:
    """The page, and what it asks of the session."""
    bench = session.bench

    async def description(question: Question) -> Response:
        return JSONResponse(await session.here(session.description, question.what_if.world))

    async def lines(question: Question) -> AsyncIterator[str]:
        try:
            async with aclosing(session.answers(question)) as answers:
                async for answer in answers:
                    yield json.dumps(answer, allow_nan=False) + "\n"
        except Exception as error:
            yield json.dumps({"error": message_of(error)}) + "\n"

    async def answers(question: Question) -> Response:
        # The page hangs up when its sliders move on, which ends the work for the old question.
        return StreamingResponse(lines(question), media_type="application/x-ndjson")

    async def scenario(question: Question) -> Response:
        await session.here(session.check, question)
        case = Case.of(question.what_if, question.plan_again)
        await session.here(bench.loaded, case)
        name = f"{file_stem(bench.scenario.name, 'what-if')}.toml"
        text = await session.here(scenario_file, bench, case, name)
        return _download(text, name, "application/toml")

    async def order_sheet(question: Question) -> Response:
        policy = await session.here(session.check, question)
        name = f"{file_stem(bench.scenario.name, policy, 'orders')}.xlsx"
        return _download(await session.order_sheet(question), name, _WORKBOOK)

    routes = [
        *(_file_at(address, *file) for address, file in _PAGE.items()),
        _asked_at("/description", description),
        _asked_at("/answers", answers),
        _asked_at("/scenario", scenario),
        _asked_at("/order-sheet", order_sheet),
    ]
    return Guard(Starlette(routes=routes))


@contextmanager
def serving(session: Session, listener: socket.socket) -> Iterator[threading.Thread]:
    """Serve in a thread, since a notebook's own has an event loop already. Yields that thread."""
    config = uvicorn.Config(
        application(session),
        interface="asgi3",
        ws="none",
        lifespan="off",
        proxy_headers=False,
        log_config=None,
        log_level="critical",
        timeout_graceful_shutdown=0,
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    thread.start()
    try:
        yield thread
    finally:
        server.should_exit = True
        thread.join(_SECONDS_TO_STOP)
