"""The plant and its servers, running."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from itertools import count

import numpy as np

from hrsg_simulators import Array, scenarios
from hrsg_simulators.chromatograph import Chromatograph
from hrsg_simulators.plant import RARE_SIGNALS, Conditions, operate
from hrsg_simulators.servers import Dcs, Plc
from hrsg_simulators.tags import Kind, in_plant_units, kinds_of, plant_config

_STEPS_PER_BATCH = 60


@dataclass(frozen=True)
class Moment:
    """The plant at one time. Each signal has one value for each unit."""

    values: dict[str, Array]  # in the plant's units
    failed: dict[str, Array]


def moments_of(conditions: Conditions, noise: np.random.Generator) -> Iterator[Moment]:
    values = in_plant_units(operate(conditions, noise, also=RARE_SIGNALS))
    for step in range(conditions.power.shape[1]):
        yield Moment(
            *({n: v[:, step] for n, v in arrays.items()} for arrays in (values, conditions.failed))
        )


def scenario_moments(
    name: str, units: int, step: float, prepare: Callable[[Conditions], None] | None = None
) -> Iterator[Moment]:
    """Endless moments, `step` seconds apart. `prepare` changes the plant before the scenario."""
    noise, start = np.random.default_rng(0), time.time()
    for block in count():
        elapsed = (block * _STEPS_PER_BATCH + np.arange(_STEPS_PER_BATCH, dtype=np.float64)) * step
        conditions = scenarios.ordinary(start + elapsed, units)
        if prepare:
            prepare(conditions)
        scenarios.SCENARIOS[name](conditions, elapsed)
        yield from moments_of(conditions, noise)


class Simulator:
    def __init__(
        self,
        units: int | Sequence[Kind],
        components: Sequence[str],
        host: str = "127.0.0.1",
        opcua_port: int = 0,
        modbus_port: int = 0,
        chromatograph_port: int | None = None,
    ) -> None:
        self._units, self._components = kinds_of(units), components
        self._address = "127.0.0.1" if host == "0.0.0.0" else host
        self.dcs = Dcs(host, opcua_port, self._units)
        self.plc = Plc(host, modbus_port, self._units, components)
        self.chromatograph = (
            None if chromatograph_port is None else Chromatograph(host, chromatograph_port)
        )

    def config(self, uncertainty: bool = True) -> str:
        return plant_config(
            self._units, self._components, self.dcs.port, self.plc.port, uncertainty, self._address
        )

    @asynccontextmanager
    async def serving(self, first: Moment) -> AsyncIterator["Simulator"]:
        await self.dcs.prepare()
        await self.show(first)
        async with AsyncExitStack() as stack:
            servers: list[Dcs | Plc | Chromatograph | None] = [
                self.dcs,
                self.plc,
                self.chromatograph,
            ]
            for server in filter(None, servers):
                await server.start()
                stack.push_async_callback(server.stop)
            yield self

    async def show(self, moment: Moment) -> None:
        await self.dcs.publish(moment.values, moment.failed)
        self.plc.publish(moment.values)
        if self.chromatograph:
            self.chromatograph.publish(moment.values)

    async def play(self, moments: Iterator[Moment], step: float) -> None:
        """Serves each moment for `step` seconds. A thread computes them, so the servers answer."""
        start = time.monotonic()
        for number in count(1):
            moment = await asyncio.to_thread(next, moments, None)
            await asyncio.sleep(start + number * step - time.monotonic())
            if moment is None:
                return
            await self.show(moment)
