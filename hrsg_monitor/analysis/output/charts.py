"""Charts in pages that stand alone: plotly.js goes into the file, so it needs no network."""

import math
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from hrsg_monitor.outputs import written_whole

Chart = dict[str, Any]
INK, FAINT = "#1f2933", "#9aa5b1"
# People with any kind of colour blindness can tell these apart (Okabe and Ito).
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")


def plotly_script() -> Path:
    """The path of plotly.js. It is found without importing plotly, which is slow."""
    spec = find_spec("plotly")
    assert spec is not None and spec.origin is not None
    return Path(spec.origin).parent / "package_data" / "plotly.min.js"


def points(values: Iterable[float]) -> list[float | None]:
    """The values for a chart. Each NaN becomes None, which is drawn as a gap."""
    return [float(f"{value:.6g}") if math.isfinite(value) else None for value in values]


def chart(title: str, traces: list[dict[str, Any]], x: str, y: str, **layout: Any) -> Chart:
    axis = {"gridcolor": "#e4e7eb", "zerolinecolor": FAINT, "automargin": True}
    return {
        "title": title,
        "data": traces,
        "layout": {
            "height": 240,
            "margin": {"l": 60, "r": 20, "t": 10, "b": 40},
            "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
            "xaxis": {**axis, "title": {"text": x}},
            "yaxis": {**axis, "title": {"text": y}},
            "showlegend": sum("name" in trace for trace in traces) > 1,
            "legend": {"orientation": "h", "y": 1.02, "yanchor": "bottom"},
            **layout,
        },
    }


def render_page(template: str, **content: Any) -> str:
    templates = Environment(
        loader=PackageLoader("hrsg_monitor.analysis"), autoescape=True, undefined=StrictUndefined
    )
    script = plotly_script().read_text(encoding="utf-8").replace("</script", r"<\/script")
    return templates.get_template(template).render(plotly=script, **content)


def write_page(path: Path, page: str) -> None:
    with written_whole(path) as draft:
        draft.write_text(page, encoding="utf-8")
