"""The routes. Those under /page are the page's own, and no part of the interface."""

import json
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from fastapi import Depends, FastAPI, Request, Response
from fastapi.responses import FileResponse, JSONResponse
from fastapi.security import HTTPBearer
from starlette.exceptions import HTTPException

from posepipe.io.jobs import load_job, shipped
from posepipe.io.results import as_document
from posepipe.service import schema
from posepipe.service.access import Guard
from posepipe.service.loaded_detector import LoadedDetector
from posepipe.service.page_data import page_data
from posepipe.service.refusal import Refusal
from posepipe.service.request_queue import Done, RequestQueue
from posepipe.service.uploads import Form, receive_form
from posepipe.version import __version__

PAGE = Path(__file__).with_name("page")
PAGE_FILES = {
    "/": ("index.html", "text/html"),
    "/page/page.css": ("page.css", "text/css"),
    "/page/page.js": ("page.js", "text/javascript"),
}


def make_app(detector: LoadedDetector, queue: RequestQueue, token: str | None) -> FastAPI:
    # FastAPI's own pages load their scripts from the internet.
    app = FastAPI(title="posepipe", version=__version__, docs_url=None, redoc_url=None)
    app.add_middleware(Guard, token=token)
    app.add_exception_handler(Refusal, _refuse)
    app.add_exception_handler(HTTPException, _refuse)

    @app.get("/health", operation_id="health", responses={code: {"model": schema.Health} for code in (200, 503)})
    async def health() -> Response:
        """200 once the parts are prepared and the kernels compiled."""
        status = {"status": "ready" if queue.ready else "starting", "version": __version__}
        return JSONResponse(status, 200 if queue.ready else 503)

    @app.post(
        "/detect",
        operation_id="detect",
        responses={200: {"model": schema.Document}, **schema.REFUSALS},
        openapi_extra={"requestBody": schema.request_body()},
        dependencies=[Depends(HTTPBearer(auto_error=False))] if token else [],
    )
    async def detect(request: Request) -> Response:
        """The poses in one frame. Warnings about it come as a JSON list in the header Posepipe-Warnings."""
        document, warnings = await _queued(queue, request, lambda form: _document(detector, form))
        return JSONResponse(document, headers={"Posepipe-Warnings": json.dumps(warnings)} if warnings else None)

    _add_page(app, detector, queue)
    return app


def _add_page(app: FastAPI, detector: LoadedDetector, queue: RequestQueue) -> None:
    async def file(request: Request) -> Response:
        name, kind = PAGE_FILES[request.url.path]
        return FileResponse(PAGE / name, media_type=kind)

    async def setup(_: Request) -> Response:
        job = detector.job
        known = {"parts": detector.names, "camera": job.camera is not None}
        return JSONResponse(known | {"min_score": job.verification.min_score, "order": job.verification.order})

    async def explain(request: Request) -> Response:
        shown, warnings = await _queued(queue, request, lambda form: page_data(detector.answer(form, explained=True)))
        return JSONResponse(shown | {"warnings": warnings})

    async def sample(request: Request) -> Response:
        shown, _ = await _queued(queue, request, _sample_page_data)
        return JSONResponse(shown | {"warnings": []})

    for path in PAGE_FILES:
        app.add_route(path, file, include_in_schema=False)
    app.add_route("/page/setup", setup, include_in_schema=False)
    app.add_route("/page/explain", explain, ["POST"], include_in_schema=False)
    app.add_route("/page/sample", sample, ["POST"], include_in_schema=False)


async def _queued(queue: RequestQueue, request: Request, work: Callable[[Form], dict[str, Any]]) -> Done:
    try:
        with queue.place() as folder:
            form = await receive_form(request, folder)
            return await queue.do(lambda: work(form), _disconnection(request))
    except OSError as error:
        raise Refusal(507, f"The upload cannot be stored ({error.strerror}). Check the service's TMPDIR.") from None


async def _disconnection(request: Request) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass


def _document(detector: LoadedDetector, form: Form) -> dict[str, Any]:
    answer = detector.answer(form)
    return as_document(answer.detections, answer.job.rotation)


def _sample_page_data(form: Form) -> dict[str, Any]:
    detector = _sample_detector()
    return page_data(detector.answer(Form({"depth": Path(str(detector.job.frames))}, form.texts), explained=True))


@cache
def _sample_detector() -> LoadedDetector:
    detector = LoadedDetector(load_job(shipped("configs") / "example.yaml"))
    detector.prepare()
    return detector


async def _refuse(_: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        error = Refusal(error.status_code, f"{error.detail}. The routes are POST /detect, GET /health and GET /.")
    assert isinstance(error, Refusal)
    return error.response()
