import asyncio
import threading
import time
from contextlib import contextmanager

import httpx


def until(condition, timeout=40):
    """The condition's value once it is true. A server that does not answer yet counts as false."""
    deadline, last = time.monotonic() + timeout, None
    while time.monotonic() < deadline:
        try:
            if last := condition():
                return last
        except httpx.TransportError as error:
            last = error
        time.sleep(0.02)
    raise AssertionError(f"waited {timeout} s in vain; the last value was {last!r}")


async def poll_until(collector, condition, timeout=40):
    async with asyncio.timeout(timeout):
        while await collector.poll() or not condition():
            await asyncio.sleep(0.02)


@contextmanager
def in_background(make_context):
    """Enters an async context on an event loop of its own, for tests that are not async."""
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()

    def run(coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, loop).result(90)

    async def enter():
        context = make_context()
        return context, await context.__aenter__()

    try:
        context, entered = run(enter())
        try:
            yield entered, run
        finally:
            run(context.__aexit__(None, None, None))
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
