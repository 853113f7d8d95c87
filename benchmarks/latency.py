"""From a crossing at the instrument to the webhook, with no on-delay."""

import random
import time
from statistics import median

from benchmarks.measuring import show
from tests.support.plant import Plant, ServiceProcess
from tests.support.receivers import Receiver
from tests.support.waiting import until

INTERVAL = 1.0


def run(folder):
    plant, service, arrivals, delays = Plant(folder).start(), ServiceProcess(folder), [], []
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
    show("the worst of 30", max(delays), "ms", at_most=1000 * INTERVAL + 250)
    show("the worst of the 15 crossings", max(delays[::2]), "ms", at_most=1000 * INTERVAL + 250)
