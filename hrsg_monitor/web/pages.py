"""The console's pages, its files, and signing in."""

import asyncio
import mimetypes
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, get_args
from urllib.parse import urlencode

from fastapi import APIRouter, Depends, FastAPI, HTTPException, Request, Response
from fastapi.responses import FileResponse, HTMLResponse, RedirectResponse
from fastapi.staticfiles import StaticFiles
from jinja2 import Environment, PackageLoader, StrictUndefined
from pydantic import BaseModel, Field

from hrsg_monitor import times
from hrsg_monitor.analysis.output.charts import plotly_script
from hrsg_monitor.journal import audit, cycles
from hrsg_monitor.readings.model import UnitModel
from hrsg_monitor.web import page_contents
from hrsg_monitor.web.access import Access, Visitor
from hrsg_monitor.web.backend import AnySite, Site
from hrsg_monitor.web.views import Json

router = APIRouter(include_in_schema=False)
_templates = Environment(
    loader=PackageLoader("hrsg_monitor.web"), autoescape=True, undefined=StrictUndefined
)

_MENU = ("overview", "alarms", "trend", "history", "diagnostics", "changes")
_LIVE_PAGES = ("overview", "unit", "diagnostics")
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


# In seconds. A wall display stays signed in when its browser restarts. The service still ends a
# session that is not used.
_COOKIE_LIFE = 365 * 24 * 3600


class Login(BaseModel):
    name: str = Field(max_length=200)
    password: str = Field(max_length=1000)


def add_to(app: FastAPI) -> None:
    # On Windows these come from the registry, where other programs often set .js to text/plain.
    for ending, media_type in _MEDIA_TYPES.items():
        mimetypes.add_type(media_type, ending)
    app.include_router(router)
    app.mount("/static", StaticFiles(directory=Path(__file__).parent / "static"))


async def _visitor(request: Request) -> Visitor:
    """A page sends a stranger to the login. A link that someone has shared opens after that."""
    access: Access = request.app.state.access
    if visitor := await access.identify(request):
        return visitor
    asked = f"{request.url.path}?{request.url.query}".removesuffix("?")
    login = "/login" if asked == "/" else f"/login?{urlencode({'next': asked})}"
    raise HTTPException(303, headers={"Location": login})


async def _renderer(
    request: Request, plant: AnySite, visitor: Annotated[Visitor, Depends(_visitor)]
) -> Callable[[str, Json], Response]:
    def render(page: str, details: Json) -> Response:
        if page in _LIVE_PAGES and not plant.is_live:
            return RedirectResponse("/history", 303)
        settings = page_contents.for_every_page(plant.config) | {"live": plant.is_live} | details
        html = _templates.get_template(f"{page}.html").render(
            page=page,
            pages=[name for name in _MENU if plant.is_live or name not in _LIVE_PAGES],
            settings=settings | {"operator": visitor.role == "operator"},
            site=plant.config.service.site,
            notice=plant.notice,
            user=visitor.name if request.app.state.access.guarded else "",
        )
        return HTMLResponse(html)

    return render


Render = Annotated[Callable[[str, Json], Response], Depends(_renderer)]


def _chosen_unit(plant: Site, hrsg: str) -> tuple[UnitModel, Json]:
    """The unit that the address names, or else the first one. The page says if it is unknown."""
    units = plant.config.units
    model = units.get(hrsg, next(iter(units.values()))).model
    return model, {"chosen": model.name, "unknown": "" if hrsg in units else hrsg}


@router.get("/")
async def overview(render: Render, plant: AnySite) -> Response:
    return render("overview", page_contents.for_overview(plant.config))


@router.get("/units/{name}")
async def unit_page(render: Render, plant: AnySite, name: str) -> Response:
    if name not in plant.config.units:
        return RedirectResponse("/", 303)
    details = page_contents.for_unit(plant.config.units[name].model)
    return render("unit", details | {"is_demo": bool(plant.notice)})


@router.get("/trend")
async def trend_page(render: Render, plant: AnySite, hrsg: str = "", watch: str = "") -> Response:
    model, choice = _chosen_unit(plant, hrsg)
    stored = await plant.store.run(cycles.span, model.name)
    choice["stored_until"] = stored[1] if stored else times.now()
    return render("trend", choice | page_contents.for_trend(model, watch))


@router.get("/history")
async def history_page(render: Render, plant: AnySite, hrsg: str = "") -> Response:
    model, choice = _chosen_unit(plant, hrsg)
    details = await plant.store.run(page_contents.for_history, model)
    orphans = await asyncio.to_thread(plant.orphan_notice)
    return render("history", choice | details | {"orphans": orphans})


@router.get("/alarms")
async def alarms_page(render: Render) -> Response:
    return render("alarms", {})


@router.get("/diagnostics")
async def diagnostics_page(render: Render) -> Response:
    return render("diagnostics", {})


@router.get("/changes")
async def changes_page(render: Render) -> Response:
    return render("changes", {"kinds": get_args(audit.Kind)})


@router.get("/plotly.min.js")
async def chart_library() -> Response:
    return FileResponse(
        plotly_script(), headers={"Cache-Control": "max-age=86400"}, media_type="text/javascript"
    )


@router.get("/login")
async def login_page() -> Response:
    return HTMLResponse(_templates.get_template("login.html").render())


@router.post("/api/login", status_code=204)
async def sign_in(login: Login, request: Request, response: Response) -> None:
    access: Access = request.app.state.access
    session = await access.sign_in(
        login.name, login.password, request.client.host if request.client else ""
    )
    response.set_cookie(
        access.cookie,
        session,
        max_age=_COOKIE_LIFE,
        httponly=True,
        samesite="strict",
        secure=request.url.scheme == "https",
    )


@router.post("/api/logout", status_code=204)
async def sign_out(request: Request, response: Response) -> None:
    await request.app.state.access.sign_out(request)
    response.delete_cookie(request.app.state.access.cookie)
