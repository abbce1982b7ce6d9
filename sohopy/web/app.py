"""The desk's routes. A request can name only what is listed here, and never a file."""

import tempfile
from collections.abc import Awaitable, Callable, Collection
from dataclasses import asdict, replace
from importlib.resources import files
from pathlib import Path
from typing import Annotated

from fastapi import Depends, FastAPI, HTTPException, Request, Response
from fastapi.responses import HTMLResponse, JSONResponse

import sohopy
from sohopy._version import __version__
from sohopy.errors import InputError, SolverError
from sohopy.formats.writers.output import json_text
from sohopy.report.units import Units
from sohopy.sentences import with_flags
from sohopy.studies.planning.plan import Plan
from sohopy.web import guards
from sohopy.web.desk import Desk
from sohopy.web.page import DOWNLOADS, chosen_plan, desk_html
from sohopy.web.question import Question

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
    _add_api(app, desk)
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

    @app.exception_handler(SolverError)
    def no_plan(_: Request, error: SolverError) -> Response:
        return _json({"detail": str(error)}, 500)


def _add_api(app: FastAPI, desk: Desk) -> None:
    @app.post("/api/plan")
    def plan(body: Annotated[bytes, Depends(guards.json_body)]) -> Response:
        question = Question.from_json(body)
        with desk.reading() as reading:
            if reading.fault:
                raise InputError(*reading.fault.problems)
            return _json(_as_the_command(reading.edition.plan(question)).summary())

    @app.get("/api/files")
    def stamp() -> Response:
        return _json({"stamp": desk.stamp()})


def _add_pages(app: FastAPI, desk: Desk, units: Units) -> None:
    @app.get("/")
    def page(request: Request) -> Response:
        with desk.reading() as reading:
            return HTMLResponse(desk_html(reading, request.query_params, units))

    @app.get("/download/{name}")
    def download(name: str, request: Request) -> Response:
        if name not in DOWNLOADS:
            raise HTTPException(404, f"There is no such download. Choose from {', '.join(DOWNLOADS)}.")
        with desk.reading() as reading:
            if request.query_params.get("stamp", reading.stamp) != reading.stamp:
                raise HTTPException(409, "The case's files have changed since that plan. Go back, and plan again.")
            plan = _as_the_command(chosen_plan(reading, request.query_params, units))
            content = _written(plan, name, units)
        saved_as = f"plan-{plan.date:%Y-%m-%d-%H%M}".removesuffix("-0000") + Path(name).suffix
        attached = {"Content-Disposition": f'attachment; filename="{saved_as}"'}
        return Response(content, media_type=DOWNLOADS[name].media_type, headers=attached)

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


def _written(plan: Plan, name: str, units: Units) -> bytes:
    """Write the file as the command would, in a folder that is gone afterwards."""
    with tempfile.TemporaryDirectory(prefix="sohopy-") as folder:
        path = Path(folder, name)
        if name.startswith("fews"):
            sohopy.write_fews(plan, path)
        else:
            sohopy.save(plan, folder, units="us" if units.us else "metric", excel=path.suffix == ".xlsx")
        return path.read_bytes()
