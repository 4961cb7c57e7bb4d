"""The server's addresses. No part of one is ever a path on disk."""

import json
import shutil
import tempfile
from dataclasses import asdict
from pathlib import Path
from typing import Any

import jinja2
from pydantic import BaseModel, ValidationError
from starlette.applications import Starlette
from starlette.background import BackgroundTask
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, HTMLResponse, Response
from starlette.routing import Mount, Route
from starlette.types import Receive, Scope, Send

from ruralgrid.outputs.map.leaflet import SCRIPTS, leaflet_files
from ruralgrid.outputs.pages.text import language_script, template_text
from ruralgrid.runtime.errors import InputError, RuralgridError
from ruralgrid.runtime.language import (
    LANGUAGE_NAMES,
    current_language,
    model_made_notice,
    phrase,
    speaking,
    tr,
    translated,
)
from ruralgrid.web import forms, uploads
from ruralgrid.web.guard import Guard
from ruralgrid.web.projects import page_examples
from ruralgrid.web.workbench import StaleError, Workbench

STATIC = Path(__file__).with_name("static")
MOST_REQUEST_BYTES = 1_000_000


class PageAction(BaseModel):
    version: int  # of the work, as the tab last saw it
    action: str
    arguments: dict[str, Any] = {}
    site: str | None = None  # the key of the site's view that the tab has


def build_app(bench: Workbench, token: str, port: int) -> Guard:
    assets = _assets()
    index = jinja2.Template((STATIC / "index.html").read_text("utf-8"), autoescape=True)

    def answer(content: Any, status: int = 200) -> Response:
        return Response(json.dumps(content, separators=(",", ":"), allow_nan=False), status, None, "application/json")

    def page(request: Request) -> Response:
        words = {"tr": tr, "language": current_language(), "languages": LANGUAGE_NAMES, "notice": model_made_notice()}
        return HTMLResponse(index.render(token=token, **words))

    def asset(request: Request) -> Response:
        name = request.path_params["name"]
        if name == "language.js":
            return Response(language_script(), media_type="text/javascript")
        if name not in assets:
            return Response("There is no such file.", 404)
        return Response(assets[name], media_type="text/css" if name.endswith(".css") else "text/javascript")

    def schema(request: Request) -> Response:
        fields = {key: asdict(field) for key, field in forms.translated_fields().items()}
        short = {key: translated(label) for key, label in forms.SHORT_FORM.items() if key in fields}
        return answer(
            {"fields": fields, "sections": forms.form_sections(), "short": short, "examples": page_examples()}
        )

    async def status(request: Request) -> Response:
        return answer(bench.status())

    def view(request: Request) -> Response:
        return answer(bench.view(request.query_params.get("site")))

    async def act(request: Request) -> Response:
        asked = await _action(request)
        return answer(await run_in_threadpool(bench.act, asked.version, asked.action, asked.arguments, asked.site))

    async def upload(request: Request) -> Response:
        batch = request.query_params.get("batch", "")
        name = request.query_params.get("name", "")
        await uploads.receive(bench.store, batch, name, int(request.headers.get("content-length", 0)), request.stream())
        return answer({})

    def download(request: Request) -> Response:
        scratch = Path(tempfile.mkdtemp(dir=bench.store.plans))
        return FileResponse(bench.download(scratch), background=BackgroundTask(shutil.rmtree, scratch))

    def refuse(request: Request, error: Exception) -> Response:
        text = (
            phrase("The work cannot be read or saved: {why}.", why=error.strerror)
            if isinstance(error, OSError)
            else str(error)
        )
        return answer({"error": translated(text)}, 409 if isinstance(error, StaleError) else 400)

    routes = [
        Route("/static/{name}", asset),
        Route("/schema", schema),
        Route("/status", status),
        Route("/view", view),
        Route("/siting", lambda request: answer(bench.siting())),
        Route("/compare", lambda request: answer(bench.compare(request.query_params.getlist("name")))),
        Route("/download", download),
        Route("/act", act, methods=["POST"]),
        Route("/upload", upload, methods=["PUT"]),
    ]
    refused = dict.fromkeys((RuralgridError, OSError, ClientDisconnect), refuse)
    app = Starlette(routes=[Route("/", page), Mount(f"/{token}", routes=routes)], exception_handlers=refused)

    async def in_the_works_language(scope: Scope, receive: Receive, send: Send) -> None:
        with speaking(bench.language):
            await app(scope, receive, send)

    return Guard(in_the_works_language, token, port)


def _assets() -> dict[str, str]:
    """Leaflet and the map's own code, as `map.html` holds them, and the page's modules."""
    script, style = leaflet_files()
    own = {path.name: path.read_text("utf-8") for path in STATIC.iterdir() if path.suffix in (".js", ".css")}
    shared = {name: template_text(name) for name in (*SCRIPTS, "map.css")}
    return {**own, **shared, "leaflet.js": script, "leaflet.css": style}


async def _action(request: Request) -> PageAction:
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > MOST_REQUEST_BYTES:
            raise InputError("The request is over 1 MB.")
    try:
        return PageAction.model_validate_json(body)
    except ValidationError as error:
        raise InputError("The request is not one that the page makes.") from error
