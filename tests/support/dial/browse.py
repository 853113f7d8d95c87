from pathlib import Path

from hrsg_monitor.sources.browsing import Listing


async def browse(request):
    dials = Path(request.url.removeprefix("dial://")).glob("TT*")
    return Listing(("dial", "Value"), [(dial.name, dial.read_text()) for dial in dials])
