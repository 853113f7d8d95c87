from pathlib import Path

from hrsg_monitor.readings.quality import Status
from hrsg_monitor.sources.collector import Collector
from hrsg_monitor.times import steady_now


class DialCollector(Collector):
    async def poll(self):
        for source in self.sources:
            for point in source.points:
                text = Path(source.url.removeprefix("dial://"), point.address.dial).read_text()
                point.record(float(text), Status.GOOD, "", steady_now())
            source.answered()

    async def close(self):
        pass


def collectors(sources, _service):
    return [DialCollector(list(sources))]
