"""Requests per second of `POST /heuristic` on three stages, beside an empty FastAPI POST.

The peer is timed in both of FastAPI's forms: `def`, which runs on a thread as a solve must, and
`async def`, which does not. Both servers are one uvicorn process with the h11 parser, and log
each request.
"""

import asyncio
import sys
import time
from itertools import repeat
from statistics import median

import psutil

from benchmarks._http import flood, request
from rnq_service.schemas.system import EXAMPLE_SYSTEM
from tests.service.live import serving

ROUNDS = 7
REQUESTS = 3000
CONNECTIONS = 16
EMPTY_APP = (sys.executable, "-m", "uvicorn", "benchmarks._empty_app:app", "--http", "h11")


def measure(server, path):
    """Requests per second, and the server's processor time for each in microseconds."""
    exchanges = repeat((request("POST", path, EXAMPLE_SYSTEM), 200), REQUESTS)
    process = psutil.Process(server.process.pid)
    used, started = sum(process.cpu_times()[:2]), time.perf_counter()
    asyncio.run(flood(server, exchanges, CONNECTIONS))
    rate = REQUESTS / (time.perf_counter() - started)
    return rate, (sum(process.cpu_times()[:2]) - used) / REQUESTS * 1e6


def main():
    with serving() as service, serving(EMPTY_APP) as peer:
        targets = {
            "POST /heuristic": (service, "/heuristic"),
            "empty POST, def": (peer, "/def"),
            "empty POST, async def": (peer, "/async"),
        }
        # Taking turns spreads the machine's noise evenly. The first round warms up.
        rounds = [[measure(*target) for target in targets.values()] for _ in range(ROUNDS + 1)][1:]
    print(f"Median of {ROUNDS} rounds of {REQUESTS:,} requests on {CONNECTIONS} connections")
    print(f"{'':24}{'requests/s':>12}{'CPU µs each':>13}{'/heuristic ÷ this (target 0.5)':>32}")
    for i, name in enumerate(targets):
        rate, cpu = (median(row[i][k] for row in rounds) for k in (0, 1))
        ratio = f"{median(row[0][0] / row[i][0] for row in rounds):.2f}" if i else ""
        print(f"{name:24}{rate:12,.0f}{cpu:13.0f}{ratio:>32}")


if __name__ == "__main__":
    main()
