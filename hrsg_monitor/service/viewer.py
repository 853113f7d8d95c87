"""`view`: the console on stored history. It has no sources, no cycles and no alarms."""

import logging

from hrsg_monitor.config import Config
from hrsg_monitor.journal.store import Store
from hrsg_monitor.service.orphans import orphan_notice
from hrsg_monitor.web.server import WebServer

log = logging.getLogger(__name__)


class Viewer:
    """It is the web's `Site`."""

    is_live = False
    notice = ""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.store = Store(config.service.data_dir, config.service.zone)

    def orphan_notice(self) -> str:
        return orphan_notice(self.config)

    async def serve(self) -> None:
        try:
            web = WebServer(self, sessions={})
            log.info("The stored history is at %s", web.url)
            await web.run()
        finally:
            await self.store.close()
