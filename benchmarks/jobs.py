"""Large jobs: time and memory by size and by workers, and /health beside a job's heavy requests.

It starts its own servers on loopback, and stops them. A missed target is printed as missed.
"""

import json
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

import httpx
import psutil

import rnq
from rnq_service.schemas.system import EXAMPLE_SYSTEM, SerialSystem
from tests.service.live import serving
from tests.service.support import HARD_SYSTEM, metric

MB = 1e6
BATCH_ITEMS = 50_000


@dataclass
class Run:
    seconds: float
    stored: float
    server: float
    with_workers: float


def grid(size):
    """Three-stage systems whose costs cover the same ranges at every size."""
    steps = size // 100
    axes = [
        {"field": "backorder_cost", "values": [10 + 40 * i / steps for i in range(steps)]},
        {"field": "order_cost", "stages": [3], "values": list(range(10, 110, 10))},
        {"field": "lead_time", "stages": [1], "values": [i / 4 for i in range(1, 11)]},
    ]
    return {"base": EXAMPLE_SYSTEM, "axes": axes}


def finish(client, response, sample=lambda: None):
    address = response.raise_for_status().headers["location"]
    deadline = time.monotonic() + 600
    while not (job := client.get(address).json())["expires_at"] and time.monotonic() < deadline:
        sample()
        time.sleep(0.05)
    if job["status"] != "succeeded" or job["failed"]:
        raise SystemExit(f"The job did not succeed: {job}")
    return address


@contextmanager
def warm_server(workers):
    with (
        serving(job_workers=workers) as server,
        httpx.Client(base_url=server.url, timeout=120, trust_env=False) as client,
    ):
        client.delete(finish(client, client.post("/jobs/grid", json=grid(5000))))
        yield client, psutil.Process(server.process.pid)


def measure(size, workers):
    with warm_server(workers) as (client, server):
        samples = []

        def sample():
            samples.append(server.memory_info().rss)

        started = time.perf_counter()
        finish(client, client.post("/jobs/grid", json=grid(size)), sample)
        seconds = time.perf_counter() - started
        sample()
        stored = metric(client, "rnq_stored_bytes")
        # Summed resident sizes would count the shared libraries once for each process.
        family = [process.memory_full_info() for process in (server, *server.children())]
        together = family[0].rss + sum(memory.uss for memory in family[1:])
    run = Run(seconds, stored / MB, max(samples) / MB, together / MB)
    print(
        f"{size:7,} systems, {workers} worker(s): {run.seconds:5.2f} s, {run.stored:4.1f} MB of "
        f"results, server {run.server:.0f} MB, with its workers {run.with_workers:.0f} MB"
    )
    return run


def engine_seconds(size):
    """The peer: a plain loop over the engine on one core, on systems that are already built."""
    system = SerialSystem.model_validate(EXAMPLE_SYSTEM).to_engine()
    rnq.heuristic(system)
    started = time.perf_counter()
    for _ in range(size):
        rnq.heuristic(system)
    return time.perf_counter() - started


def worst_health(client, work):
    """What `work` returns, how long it took, and the slowest /health meanwhile, in seconds."""
    worst, started = 0.0, time.perf_counter()
    with ThreadPoolExecutor(1) as thread:
        result = thread.submit(work)
        while not result.done():
            worst = max(worst, client.get("/health").elapsed.total_seconds())
            time.sleep(0.01)
    return result.result(), time.perf_counter() - started, worst


def heavy_requests():
    items = [{"id": str(i), "system": EXAMPLE_SYSTEM} for i in range(BATCH_ITEMS)]
    body = json.dumps({"items": items}, separators=(",", ":")).encode()
    with warm_server(2) as (client, _):

        def beside(name, method, path, content=None):
            response, seconds, worst = worst_health(
                client, lambda: client.request(method, path, content=content).raise_for_status()
            )
            report(f"Slowest /health during {name} ({seconds:.2f} s), ms", 1000 * worst, 100)
            return response

        name = f"a batch of {len(body) / MB:.0f} MB"
        address = finish(client, beside(name, "POST", "/jobs/batch", body))
        for path in ("results.csv", "results.xlsx", "summary", "results?limit=1000"):
            beside(path, "GET", f"{address}/{path}")


def long_items():
    """A small job beside searches that hold every worker, and then the cancelling of those."""
    with warm_server(2) as (client, server):
        body = {"items": [{"system": HARD_SYSTEM}] * 4, "methods": ["optimal"], "time_limit": 60}
        long = client.post("/jobs/batch", json=body).raise_for_status().headers["location"]
        for spare in ("to start", "running"):
            started = time.perf_counter()
            finish(client, client.post("/jobs/grid", json=grid(100)))
            seconds = time.perf_counter() - started
            print(f"A small job beside minute-long items, spare worker {spare}: {seconds:.2f} s")

        def processor_seconds():
            return sum(sum(worker.cpu_times()[:2]) for worker in server.children())

        started, used = time.perf_counter(), None
        client.post(f"{long}/cancel").raise_for_status()
        while used != (used := processor_seconds()):
            quiet_since = time.perf_counter()
            time.sleep(0.1)
        report("From cancel to idle workers, s", quiet_since - started, 2)


def report(name, value, target, *, least=False):
    verdict = "met" if (value >= target if least else value <= target) else "MISSED"
    print(f"{name:62}{value:8.2f}  target {'≥' if least else '≤'} {target:g}: {verdict}")


def main():
    small, large, alone = measure(10_000, 2), measure(100_000, 2), measure(100_000, 1)
    report("100,000 systems by variant1, s", large.seconds, 30)
    report("Server with its workers, MB", large.with_workers, 500)
    report("Time for ten times the systems, ratio", large.seconds / small.seconds, 11)
    report("Stored results for ten times the systems, ratio", large.stored / small.stored, 11)
    report("Two workers against one, speed", alone.seconds / large.seconds, 1.7, least=True)
    print(
        f"One worker takes {alone.seconds / (10 * engine_seconds(10_000)):.2f} times a plain loop"
    )
    long_items()
    heavy_requests()


if __name__ == "__main__":
    main()
