"""The console's pages, its files, and signing in."""

import asyncio
import mimetypes
from dataclasses import asdict
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.responses import FileResponse, HTMLResponse, RedirectResponse
from fastapi.staticfiles import StaticFiles
from jinja2 import Environment, PackageLoader, StrictUndefined
from pydantic import BaseModel, Field

from hrsg_monitor.analysis.fouling.expected import can_be_rated
from hrsg_monitor.analysis.output.charts import plotly_script
from hrsg_monitor.readings.instruments import INPUTS
from hrsg_monitor.thermo.fuel.components import COMPONENTS
from hrsg_monitor.thermo.results import STORED_RESULTS
from hrsg_monitor.thermo.signals import Signal
from hrsg_monitor.units.display import ELECTRIC_RESULTS, Display
from hrsg_monitor.web.access import COOKIE, Access
from hrsg_monitor.web.backend import Backend, Plant

router = APIRouter(include_in_schema=False)
_templates = Environment(
    loader=PackageLoader("hrsg_monitor.web"), autoescape=True, undefined=StrictUndefined
)

_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


def _decimals(signal: Signal) -> int:
    return 4 if signal.unit == "kg/kg" else 2 if signal.high <= 20 or "fuel" in signal.label else 1


# In seconds. A wall display stays signed in when its browser restarts. The service still ends a
# session that is not used.
_COOKIE_LIFE = 365 * 24 * 3600
_QUANTITIES = {
    name: {"label": s.label, "unit": s.unit, "decimals": _decimals(s)} for name, s in INPUTS.items()
} | {name: asdict(result) for name, result in STORED_RESULTS.items()}


class Login(BaseModel):
    name: str = Field(max_length=200)
    password: str = Field(max_length=1000)


def add_to(app: FastAPI) -> None:
    # On Windows these come from the registry, where other programs often set .js to text/plain.
    for ending, media_type in _MEDIA_TYPES.items():
        mimetypes.add_type(media_type, ending)
    app.include_router(router)
    app.mount("/static", StaticFiles(directory=Path(__file__).parent / "static"))


async def _page(request: Request, plant: Backend, page: str, **details: Any) -> Response:
    access: Access = request.app.state.access
    if (visitor := await access.identify(request)) is None:
        asked = request.url.path + f"?{request.url.query}" * bool(request.url.query)
        # A link that someone has shared opens after the login.
        login = "/login" if asked == "/" else f"/login?{urlencode({'next': asked})}"
        return RedirectResponse(login, 303)
    config = plant.config
    rules = [
        *(rule for unit in config.units.values() for rule in unit.rules),
        *config.service_rules,
    ]
    settings = {
        "edition": config.edition,
        "interval": config.service.interval,
        "timezone": config.service.timezone,
        "fahrenheit": config.display.in_fahrenheit,
        "conversions": {
            u: asdict(shown) for u, shown in Display(config.display.is_us).conversions.items()
        },
        "electric": ELECTRIC_RESULTS,
        "operator": visitor.role == "operator",
        "units": list(config.units),
        "watches": {rule.name: rule.watch for rule in rules},
        "quantities": _QUANTITIES,
        **details,
    }
    content = {
        "site": config.service.site,
        "notice": plant.notice,
        "user": visitor.name if access.guarded else "",
    }
    return HTMLResponse(
        _templates.get_template(f"{page}.html").render(page=page, settings=settings, **content)
    )


@router.get("/")
async def overview(request: Request, plant: Plant) -> Response:
    return await _page(request, plant, "overview")


@router.get("/units/{name}")
async def unit_page(name: str, request: Request, plant: Plant) -> Response:
    if name not in plant.config.units:
        return RedirectResponse("/", 303)
    model = plant.config.units[name].model
    return await _page(
        request,
        plant,
        "unit",
        hrsg=name,
        fields=[*model.names, *model.result_names],
        components=[component for component in model.names if component in COMPONENTS],
        rated=can_be_rated(model),
        is_demo=bool(plant.notice),
    )


@router.get("/trend")
async def trend_page(request: Request, plant: Plant, hrsg: str = "") -> Response:
    units = plant.config.units
    model = units.get(hrsg, next(iter(units.values()))).model
    results = [name for name in model.result_names if not name.endswith(("_low", "_high"))]
    signals = [name for name in model.names if name not in results]
    unknown = hrsg if hrsg not in units else ""
    return await _page(
        request,
        plant,
        "trend",
        chosen=model.name,
        unknown=unknown,
        signals=signals,
        results=results,
    )


@router.get("/history")
async def history_page(request: Request, plant: Plant) -> Response:
    return await _page(
        request, plant, "history", orphans=await asyncio.to_thread(plant.orphan_notice)
    )


@router.get("/alarms")
@router.get("/diagnostics")
@router.get("/changes")
async def named_page(request: Request, plant: Plant) -> Response:
    return await _page(request, plant, request.url.path.strip("/"))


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
        COOKIE,
        session,
        max_age=_COOKIE_LIFE,
        httponly=True,
        samesite="strict",
        secure=request.url.scheme == "https",
    )


@router.post("/api/logout", status_code=204)
async def sign_out(request: Request, response: Response) -> None:
    await request.app.state.access.sign_out(request)
    response.delete_cookie(COOKIE)
