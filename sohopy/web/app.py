"""The desk's routes. A request can name only what is listed here, and never a file."""

import tempfile
from collections.abc import Awaitable, Callable, Collection
from concurrent.futures import wait
from dataclasses import asdict, replace
from importlib.resources import files
from pathlib import Path
from typing import Annotated
from urllib.parse import parse_qsl

from fastapi import Depends, FastAPI, HTTPException, Request, Response
from fastapi.responses import HTMLResponse, JSONResponse

import sohopy
from sohopy._version import __version__
from sohopy.errors import InputError, SolverError
from sohopy.formats.writers.output import json_text
from sohopy.report.pages.html import page_html
from sohopy.report.units import Units
from sohopy.sentences import with_flags
from sohopy.studies.planning.plan import Plan
from sohopy.system.time.wall_clock import wall_time
from sohopy.web import guards
from sohopy.web.answer import Answer
from sohopy.web.desk import Desk
from sohopy.web.page import DOWNLOADS, desk_html, downloads_of, fault_text, no_download_html, waiting_html
from sohopy.web.question import Choice, Question

_PATIENCE_SECONDS = 1.0
_SCRIPTS = {
    "plotly.js": files("plotly") / "package_data" / "plotly.min.js",
    "report.js": files("sohopy.report") / "templates" / "report.js",
    "desk.js": files("sohopy.web") / "templates" / "desk.js",
}


def create_app(desk: Desk, units: Units, names: Collection[str] = ()) -> FastAPI:
    """`names` are the host names that the desk answers to, besides those of the loopback."""
    # FastAPI's own pages about the API would load their scripts from the network.
    app = FastAPI(title="sohopy", version=__version__, openapi_url=None)
    _add_guards(app, names)
    _add_api(app, desk, units)
    _add_pages(app, desk, units)
    return app


def _add_guards(app: FastAPI, names: Collection[str]) -> None:
    @app.middleware("http")
    async def guard(request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
        refused = guards.refusal(request, names)
        response = JSONResponse({"detail": refused[1]}, refused[0]) if refused else await answer(request)
        response.headers.update(guards.HEADERS)
        response.headers.setdefault("Cache-Control", "no-store")
        return response

    @app.exception_handler(InputError)
    def bad_input(_: Request, error: InputError) -> Response:
        return _json({"detail": str(error), "problems": [asdict(problem) for problem in error.problems]}, 422)

    @app.exception_handler(OSError)
    @app.exception_handler(SolverError)
    def failure(_: Request, error: Exception) -> Response:
        return _json({"detail": str(error)}, 500)


def _add_api(app: FastAPI, desk: Desk, units: Units) -> None:
    @app.post("/api/plan")
    def plan(body: Annotated[bytes, Depends(guards.json_body)]) -> Response:
        def answer() -> Plan:
            if desk.files.fault:
                raise InputError(*desk.files.fault.problems)
            return desk.plan(question)

        question = Question.from_json(body)
        return _json(_as_the_command(desk.turn(answer).result()).summary())

    @app.post("/api/record")
    def record(body: Annotated[bytes, Depends(guards.json_body)]) -> Response:
        if not desk.logbook:
            raise HTTPException(404, "This desk was started with no logbook.")
        choice = Choice.from_json(body)
        address = dict(parse_qsl(choice.address))
        desk.turn(lambda: desk.choose(Answer.as_shown(desk, address, units).plan, choice.note.strip())).result()
        return _json({"recorded": "The plan is recorded."})

    @app.get("/api/files")
    def state_of_files(stamp: str = "") -> Response:
        desk.look()
        checksums = {} if stamp == desk.stamp else desk.checksums
        fault = fault_text(desk, units)
        return _json({"stamp": desk.stamp, "files": checksums, "fault": fault, "progress": desk.progress})


def _add_pages(app: FastAPI, desk: Desk, units: Units) -> None:
    @app.get("/")
    def page(request: Request) -> Response:
        """A browser gets a page at once, which fetches the plan. A script waits for it."""
        answer = desk.turn(lambda: desk_html(desk, request.query_params, units))
        while "text/html" in request.headers.get("accept", "") and wait([answer], _PATIENCE_SECONDS).not_done:
            if desk.progress or desk.files.is_settling:
                answer.cancel()
                return HTMLResponse(waiting_html(desk, units))
        return HTMLResponse(answer.result())

    @app.get("/download/{name}")
    def download(name: str, request: Request) -> Response:
        if name not in DOWNLOADS:
            raise HTTPException(404, f"There is no such download. Choose from {', '.join(DOWNLOADS)}.")
        try:
            return desk.turn(lambda: _download(Answer.as_shown(desk, request.query_params, units), name)).result()
        except InputError as error:
            return HTMLResponse(no_download_html(request.query_params, error, units), 409)

    @app.get("/scripts/{name}")
    def script(name: str) -> Response:
        if name not in _SCRIPTS:
            raise HTTPException(404, "There is no such script.")
        kept = {"Cache-Control": "private, max-age=3600"} if name == "plotly.js" else {}
        return Response(_SCRIPTS[name].read_bytes(), media_type="text/javascript", headers=kept)


def _as_the_command(plan: Plan) -> Plan:
    return replace(plan, warnings=tuple(map(with_flags, plan.warnings)))


def _json(value: object, status: int = 200) -> Response:
    return Response(json_text(value).encode(errors="replace"), status, media_type="application/json")


def _download(answer: Answer, name: str) -> Response:
    plan, page = _as_the_command(answer.plan), answer.page()
    if name not in downloads_of(plan):
        raise HTTPException(404, "This plan has no bids. Only the last plan before the market closes has.")
    if name == "report.html":
        content = page_html(page, plan, answer.units).encode()
    else:
        content = _written(plan, name, answer.units)
    kind = "what-if" if page.title.startswith("What-if") else "plan"
    stem = f"{kind}-{wall_time(plan.date):%Y-%m-%d-%H%M}".removesuffix("-0000")
    attached = {"Content-Disposition": f'attachment; filename="{stem}{Path(name).suffix}"'}
    return Response(content, media_type=DOWNLOADS[name].media_type, headers=attached)


def _written(plan: Plan, name: str, units: Units) -> bytes:
    """Write the file as the command would, in a folder that is gone afterwards."""
    with tempfile.TemporaryDirectory(prefix="sohopy-") as folder:
        path = Path(folder, name)
        if name.startswith("fews"):
            sohopy.write_fews(plan, path)
        else:
            sohopy.save(plan, folder, units="us" if units.us else "metric", excel=path.suffix == ".xlsx")
        return path.read_bytes()
