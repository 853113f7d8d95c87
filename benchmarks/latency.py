"""From a crossing at the instrument to the webhook, with no on-delay."""

import random
import time
from statistics import median

from benchmarks.measuring import show
from tests.support.plant import Plant, ServiceProcess
from tests.support.receivers import Receiver
from tests.support.waiting import until

INTERVAL = 1.0
REQUEST = 0.3  # seconds that a slow receiver takes


def run(folder):
    alone(folder / "alone")
    behind_a_flood(folder / "flood")


def behind_a_flood(folder):
    """A hundred units have just raised data_bad, and the receiver is slow."""
    service, plant, arrivals = ServiceProcess(folder), Plant(folder).start(), []

    def answer_slowly(request):
        time.sleep(REQUEST)
        if "dew_point_crossed" in request.body:
            arrivals.append(time.perf_counter())

    with Receiver() as receiver:
        receiver.respond = answer_slowly
        route = f'[notify.n]\nkind = "webhook"\nurl = "{receiver.url}"'
        units = [f"unit{number}" for number in range(100)]
        plant.config(route, service=f'interval = "{INTERVAL}s"', web=service.web, hrsg=units)
        with service:
            plant.set(hrsg_inlet_temperature=1372)
            until(lambda: receiver.requests)
            service.wait_cycles(1)  # just after a poll is the worst moment
            changed = time.perf_counter()
            plant.set(che_inlet_temperature=41)
            until(lambda: arrivals)
    plant.stop()
    limit = 1000 * (INTERVAL + 2 * REQUEST)
    show("a crossing behind 100 alarms", 1000 * (arrivals[0] - changed), "ms", at_most=limit)


def alone(folder):
    service, plant, arrivals, delays = ServiceProcess(folder), Plant(folder).start(), [], []
    chance = random.Random(0)
    with Receiver() as receiver:
        receiver.respond = lambda _: arrivals.append(time.perf_counter())
        route = f'[notify.n]\nkind = "webhook"\nurl = "{receiver.url}"\nmin_priority = "high"'
        plant.config(route, service=f'interval = "{INTERVAL}s"', web=service.web)
        with service:
            for index in range(30):
                # Every other change comes right after a poll, which is the worst moment.
                time.sleep(chance.uniform(0, INTERVAL) * (index % 4 > 1))
                changed = time.perf_counter()
                plant.set(che_inlet_temperature=100 if index % 2 else 41)
                until(lambda index=index: len(arrivals) > index)
                delays.append(1000 * (arrivals[index] - changed))
    plant.stop()
    show("at an interval of 1 s, median", median(delays), "ms")
    # An alarm's end waits on purpose for two more readings.
    show("the worst of the 15 ends", max(delays[1::2]), "ms", at_most=3000 * INTERVAL + 250)
    show("the worst of the 15 crossings", max(delays[::2]), "ms", at_most=1000 * INTERVAL + 250)
