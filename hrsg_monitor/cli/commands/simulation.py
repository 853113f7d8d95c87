"""`demo` and `simulate`: the only commands that use the simulators."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from hrsg_monitor import times
from hrsg_monitor.cli.commands.live_plant import headline_table
from hrsg_monitor.cli.options.flag_tables import option
from hrsg_monitor.cli.printing import terminal
from hrsg_monitor.errors import InputError, require_choice

if TYPE_CHECKING:
    from hrsg_monitor.service.live import Service

Duration = Annotated[
    str | None, option("DURATION", "Stop after this time, such as 30s or 5m.", "--duration")
]

_MAX_PORT = 65535
_DEMO_NOTICE = "Demo: this plant and its past year are simulated."
_DEMO_SETTINGS = """\
# Written by `hrsg-monitor demo`. The plant behind it is simulated.
[service]
site = "simulated"
data_dir = "."
interval = "1s"

[web]
port = {port}

[prices]
heat_per_mwh = 35
water_per_tonne = 1.2
power_per_mwh = 80

# Short delays, so that the whole life of an alarm fits into a minute.
[alarms]
tube_wet = {{ on_delay = "2s", off_delay = "3s" }}
dew_point_crossed = {{ on_delay = "2s", off_delay = "3s" }}
dew_point_approach = {{ on_delay = "1s", off_delay = "1s" }}

"""


def _seconds(duration: str | None) -> float | None:
    return None if duration is None else times.parse_duration(duration) / 1000


def demo(
    port: Annotated[
        int,
        option(
            "NUMBER", "Serve the console on this port. 0 takes any free port.", min=0, max=_MAX_PORT
        ),
    ] = 8080,
    data_dir: Annotated[
        Path | None,
        option(
            "FOLDER", "Keep the demo's data in this folder. Otherwise it is deleted at the end."
        ),
    ] = None,
    duration: Duration = None,
) -> None:
    """Monitor a simulated plant, and show it in the web console.

    The plant has two units with a condensing exchanger, and one without. You need no configuration
    and no database. Press Ctrl+C to stop.

    Run a simulated plant, with its console at http://127.0.0.1:8080.
    $ hrsg-monitor demo
    """
    terminal.exit_quietly_on_signals()
    import tempfile
    from contextlib import nullcontext

    seconds = _seconds(duration)
    print("Starting the simulated plant…", flush=True)
    with (
        nullcontext(data_dir)
        if data_dir
        else tempfile.TemporaryDirectory(prefix="hrsg-demo-") as folder
    ):
        terminal.run_until_stopped(_demo(Path(folder), port, seconds))


async def _demo(folder: Path, port: int, seconds: float | None) -> None:
    import asyncio

    from hrsg_monitor.config import load_config
    from hrsg_monitor.journal.files import FILE_NAME
    from hrsg_monitor.service import logs
    from hrsg_monitor.service.live import Service
    from hrsg_simulators import demo_plant
    from hrsg_simulators.plant import PIPELINE_GAS
    from hrsg_simulators.simulator import Simulator

    logs.configure()
    config_file, is_new = folder / "demo.toml", not (folder / FILE_NAME).exists()
    if not is_new and not config_file.exists():
        raise InputError(
            f"{folder} holds a real plant's journal. Give the demo another --data-dir."
        )
    moments = demo_plant.live_moments()
    async with Simulator(demo_plant.UNITS, list(PIPELINE_GAS)).serving(next(moments)) as plant:
        folder.mkdir(parents=True, exist_ok=True)
        config_file.write_text(_DEMO_SETTINGS.format(port=port) + plant.config(), encoding="utf-8")
        async with Service(load_config(config_file), _DEMO_NOTICE).running() as service:
            jobs = [
                plant.play(moments, 1),
                _show_live(service),
                *([_add_past_year(service)] if is_new else []),
            ]
            tasks = [asyncio.create_task(job) for job in jobs]
            try:
                done, _ = await asyncio.wait(
                    tasks, timeout=seconds, return_when=asyncio.FIRST_EXCEPTION
                )
                for task in done:
                    task.result()
            finally:
                for task in tasks:
                    task.cancel()
                await asyncio.wait(tasks)


async def _first_cycle(service: "Service") -> None:
    import asyncio

    while not service.latest:
        await asyncio.sleep(0.05)


async def _show_live(service: "Service") -> None:
    import asyncio

    from rich.console import Group
    from rich.live import Live
    from rich.text import Text

    def panel() -> Group:
        active = [
            f"{a.hrsg} {a.rule.name} ({a.rule.priority})"
            for a in service.alarms()
            if a.active and not a.suppression
        ]
        stamp = times.to_datetime(next(iter(service.latest.values())).time).strftime("%H:%M:%S UTC")
        alarms = (
            Text(f"ALARM: {', '.join(active)}", "bold red") if active else Text("No active alarm.")
        )
        return Group(
            Text(),
            headline_table(service.latest, stamp),
            Text(),
            alarms,
            Text(f"Console: {service.url}   Ctrl+C stops."),
        )

    await _first_cycle(service)
    while not sys.stdout.isatty():
        terminal.show(panel())
        await asyncio.sleep(5)
    with Live(panel(), auto_refresh=False) as live:
        while True:
            live.update(panel(), refresh=True)
            await asyncio.sleep(0.5)


async def _add_past_year(service: "Service") -> None:
    """Imports a simulated year once the live values are shown.

    `backfill` runs in another process, so that it does not delay the live cycles.
    """
    import asyncio
    import logging
    from contextlib import suppress

    await _first_cycle(service)
    export = service.config.service.data_dir / "simulated-year.parquet"

    def write() -> None:
        from hrsg_simulators.demo_plant import write_past_year

        write_past_year(export, times.now() / 1000)

    await asyncio.to_thread(write)
    command = ("-m", "hrsg_monitor", "backfill", str(service.config.path), str(export))
    pipes = asyncio.subprocess
    process = await pipes.create_subprocess_exec(
        sys.executable, *command, stdout=pipes.DEVNULL, stderr=pipes.PIPE
    )
    try:
        _, errors = await process.communicate()
    finally:
        with suppress(ProcessLookupError):
            process.kill()
        await process.wait()
    outcome = errors.decode().strip() if process.returncode else "it is on the History page."
    logging.getLogger(__name__).info("A simulated past year: %s", outcome)


def simulate(
    scenario: Annotated[
        str,
        option(
            "NAME",
            "Choose what happens in the plant: normal, crossing (wet tubes, then wet gas), "
            "lost-condensation, hydrogen, trip, fouling or sensor-faults.",
        ),
    ] = "normal",
    replay: Annotated[
        Path | None,
        option(
            "FILE",
            "Replay the turbine readings in this CSV file. It needs the columns AT, AP, AH, TAT "
            "and TEY.",
        ),
    ] = None,
    gases: Annotated[
        Path | None,
        option("FILE", "With --replay, use the gas analyses in this CSV file, one after another."),
    ] = None,
    step: Annotated[str, option("DURATION", "Wait this long between two sets of readings.")] = "1s",
    units: Annotated[
        int, option("NUMBER", "Simulate this many units, at most 1000.", min=1, max=1000)
    ] = 2,
    host: Annotated[str, option("ADDRESS", "Listen on this network address.")] = "127.0.0.1",
    opcua_port: Annotated[
        int, option("NUMBER", "Serve OPC UA on this port.", min=0, max=_MAX_PORT)
    ] = 4840,
    modbus_port: Annotated[
        int, option("NUMBER", "Serve Modbus TCP on this port.", min=0, max=_MAX_PORT)
    ] = 5020,
    chromatograph_port: Annotated[
        int | None,
        option(
            "NUMBER",
            "Also serve the gas analysis as Enron Modbus on this port.",
            min=1,
            max=_MAX_PORT,
        ),
    ] = None,
    write_config: Annotated[
        Path | None, option("FILE", "Also write a configuration that reads every simulated tag.")
    ] = None,
    write_export: Annotated[
        Path | None,
        option("FILE", "Write a simulated year as a historian's export file, and serve nothing."),
    ] = None,
    duration: Duration = None,
) -> None:
    """Serve a simulated plant over OPC UA and Modbus.

    Leave it running in one terminal, and try `browse`, `check` and `run` in another. Press Ctrl+C
    to stop.

    Serve a plant whose exchanger is fouling.
    $ hrsg-monitor simulate --scenario fouling

    Write a simulated year as an export file, to try other commands on.
    $ hrsg-monitor simulate --write-export export.csv
    """
    terminal.exit_quietly_on_signals()
    import asyncio
    from contextlib import suppress

    import numpy as np

    from hrsg_monitor.service import logs
    from hrsg_simulators.plant import PIPELINE_GAS
    from hrsg_simulators.scenarios import SCENARIOS
    from hrsg_simulators.simulator import Simulator, moments_of, scenario_moments

    require_choice("The scenario", scenario, SCENARIOS)
    step_seconds, seconds = times.parse_duration(step) / 1000, _seconds(duration)
    if step_seconds <= 0 or (gases and not replay):
        raise InputError("--step must be above zero, and --gases goes with --replay.")
    if opcua_port == modbus_port != 0 or chromatograph_port in (opcua_port, modbus_port):
        raise InputError("--opcua-port, --modbus-port and --chromatograph-port must differ.")
    for file in filter(None, (write_config, write_export)):
        terminal.require_new_file(file)
    if write_export:
        from hrsg_simulators.sample_export import write_sample_export

        write_sample_export(write_export)
        print(f"Wrote {write_export}.")
        return
    moments, components = scenario_moments(scenario, units, step_seconds), list(PIPELINE_GAS)
    if replay:
        from hrsg_simulators.replay import recorded

        conditions = recorded(replay, gases, units)
        SCENARIOS[scenario](
            conditions, np.arange(conditions.power.shape[1], dtype=np.float64) * step_seconds
        )
        moments, components = moments_of(conditions, np.random.default_rng(0)), list(conditions.gas)
    logs.configure()

    async def serve() -> None:
        ports = opcua_port, modbus_port, chromatograph_port
        async with Simulator(units, components, host, *ports).serving(next(moments)) as plant:
            if write_config:
                write_config.write_text(plant.config(), encoding="utf-8")
            print(
                f"Serving {units} unit(s) at opc.tcp://{host}:{plant.dcs.port} and "
                f"tcp://{host}:{plant.plc.port}",
                flush=True,
            )
            with suppress(TimeoutError):
                await asyncio.wait_for(plant.play(moments, step_seconds), seconds)

    terminal.run_until_stopped(serve())
