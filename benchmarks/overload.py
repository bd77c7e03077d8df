"""The service under too much work: latency of small requests, refusals, and memory.

It starts its own server on loopback, sends a bounded load, and stops. A wrong status ends it with
an error; a missed target is printed as missed.
"""

import asyncio
import os
import time
from collections import Counter
from itertools import islice, repeat
from statistics import quantiles

import httpx
import psutil

from benchmarks._http import connection, flood, request
from rnq_service.schemas.system import EXAMPLE_POLICY, EXAMPLE_SYSTEM
from rnq_service.settings import Settings
from tests.service.live import serving
from tests.service.support import HARD_SYSTEM, metric

LOADED_SECONDS = 20
TIME_LIMIT = 3
MIXED_REQUESTS = 100_000
DEFAULTS = Settings.model_construct()
HEALTH = request("GET", "/health")
SMALL = request("POST", "/heuristic", EXAMPLE_SYSTEM)
LONG = request("POST", f"/optimal?time_limit={TIME_LIMIT}", HARD_SYSTEM)
LARGE_JOB = {
    "base": EXAMPLE_SYSTEM,
    "axes": [
        {"field": "rate", "values": list(range(5, 305))},
        {"field": "order_cost", "values": list(range(10, 310))},
    ],
    "methods": ["optimal"],
}


def report(name, value, target, unit):
    verdict = "met" if value <= target else "MISSED"
    print(f"{name:58}{value:8.1f} {unit:3} target {target:g}: {verdict}")


async def timed_calls(server, message, pause):
    """(status, seconds) of one call after another, for the length of the load."""
    calls, end = [], time.monotonic() + LOADED_SECONDS
    async with asyncio.timeout(LOADED_SECONDS + 60), connection(server) as send:
        while (started := time.monotonic()) < end:
            calls.append((await send(message), time.monotonic() - started))
            await asyncio.sleep(pause)
    return calls


async def latency(server, client):
    callers = 2 * max(os.cpu_count(), DEFAULTS.solve_threads)
    job = client.post("/jobs/grid", json=LARGE_JOB).raise_for_status().headers["location"]
    health, small, *searches = await asyncio.gather(
        timed_calls(server, HEALTH, 0.02),
        timed_calls(server, SMALL, 0.02),
        *(timed_calls(server, LONG, 0.1) for _ in range(callers)),
    )
    assert client.get(job).json()["status"] == "running", "the job ended before the load"
    client.delete(job).raise_for_status()
    long = [call for calls in searches for call in calls]
    print(f"With a large job and {callers} callers of a long /optimal, for {LOADED_SECONDS} s:")
    for name, calls, target in (("/health", health, 100), ("/heuristic", small, 250)):
        assert {status for status, _ in calls} == {200}
        p99 = quantiles((seconds for _, seconds in calls), n=100, method="inclusive")[98]
        report(f"  {name}, 99th percentile of {len(calls)} calls", p99 * 1000, target, "ms")
    late = max(seconds for _, seconds in long) - TIME_LIMIT
    report(
        f"  /optimal, longest overrun of its {TIME_LIMIT} s", late * 1000, TIME_LIMIT * 100, "ms"
    )
    print(f"  /optimal's statuses: {dict(Counter(status for status, _ in long))}")


async def refusals(server, client):
    async def call(message):
        async with connection(server) as send:
            return await send(message)

    room = DEFAULTS.solve_threads + DEFAULTS.solve_queue
    endless = request("POST", "/optimal?time_limit=50", HARD_SYSTEM)
    calls = [asyncio.create_task(call(endless)) for _ in range(room + 20)]
    done, held = await asyncio.wait(calls, timeout=3)
    assert [task.result() for task in done] == [503] * 20
    print(f"Of {len(calls)} long calls at once, {len(held)} were admitted and {len(done)} got 503.")
    for task in held:
        task.cancel()
    await asyncio.wait(held)
    left = time.monotonic()
    while metric(client, "rnq_solves_running") and time.monotonic() < left + 30:
        await asyncio.sleep(0.01)
    print(f"Their solves had stopped {time.monotonic() - left:.2f} s after the callers hung up.")

    chunks = repeat(b" " * 65536, DEFAULTS.max_body_bytes // 65536 + 1)
    assert client.post("/heuristic", content=chunks).status_code == 413
    assert client.post("/heuristic", content=b"[" * 1_000_000).status_code == 422
    print("A chunked body past the limit got 413, and JSON nested a million deep got 422.")


def mixed_requests():
    """Good and bad requests in turn, no two systems alike, so that a cache would show as growth."""
    for i in range(MIXED_REQUESTS // 10):
        system = {**EXAMPLE_SYSTEM, "demand": {"rate": 5 + i / 10_000}}
        lumpy = {**system, "demand": {"mean": 5 + i / 10_000, "standard_deviation": 4}}
        with_policy = {"system": system, "policy": EXAMPLE_POLICY}
        yield request("POST", "/heuristic", system), 200
        yield request("POST", "/heuristic?method=variant2", lumpy), 200
        yield request("POST", "/optimal", system), 200
        yield request("POST", "/evaluate", with_policy), 200
        yield request("POST", "/lower-bound", system), 200
        yield request("POST", f"/simulate?orders=1000&seed={i}", with_policy), 200
        yield request("POST", "/cluster", {**system, f"field{i}": 1}), 422
        yield request("POST", "/heuristic", {**system, "backorder_cost": -i}), 422
        yield request("GET", f"/jobs/{i}"), 404
        yield HEALTH, 200


async def memory(server):
    process, exchanges, sizes = psutil.Process(server.process.pid), mixed_requests(), []
    for _ in range(10):
        await flood(server, islice(exchanges, MIXED_REQUESTS // 10), connections=8)
        sizes.append(process.memory_info().rss / 1e6)
    print(
        f"MB after each tenth of {MIXED_REQUESTS:,} mixed requests:", *(f"{s:.0f}" for s in sizes)
    )
    report("  growth from the first tenth to the last", sizes[-1] - sizes[0], 5, "MB")


def main():
    with serving() as server, httpx.Client(base_url=server.url, timeout=30) as client:
        asyncio.run(latency(server, client))
        asyncio.run(refusals(server, client))
    with serving() as server:
        asyncio.run(memory(server))


if __name__ == "__main__":
    main()
