from hrsg_monitor import times
from hrsg_monitor.config import load_config
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.sources.live_sources import live_sources


def source(server, more='security = "none"'):
    return f'protocol = "opcua"\nurl = "{server.url}"\n{more}'


def nodes(*names):
    return {name: f'node = "nsu=urn:plant;s={name}", max_age = "2s"' for name in names}


def variables(**values):
    return [{"id": name, "value": value} for name, value in values.items()]


def config_for(folder, source, tags):
    """A unit for each tag, which it reads as its coolant_flow."""
    units = "".join(
        f"[hrsg.{name}]\nfuel = {{ CH4 = 100 }}\n"
        "signals = "
        f'{{ excess_air = 2, air_moisture = 0, coolant_flow = {{ source = "s", {keys} }} }}\n'
        for name, keys in tags.items()
    )
    (folder / "plant.toml").write_text(
        f'[service]\ninterval = "50ms"\n[web]\nport = 0\n[sources.s]\n{source}\n{units}'
    )
    return folder / "plant.toml"


class Probe:
    """The collector of such a configuration, and what it has read."""

    def __init__(self, folder, source, tags):
        live = live_sources(load_config(config_for(folder, source, tags)))
        (self.collector,), self.source = live.collectors, live.sources["s"]
        self.points = {name: points["coolant_flow"] for name, points in live.points.items()}

    def good(self):
        return {
            name: p.raw
            for name, p in self.points.items()
            if p.status == Status.GOOD and p.age_at(times.steady_now()) <= p.max_age
        }

    async def __aenter__(self):
        return self

    async def __aexit__(self, *_):
        await self.collector.close()
