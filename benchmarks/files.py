"""Fit two public demand histories over HTTP, and plan the first to a 95% fill rate.

    python -m benchmarks.files online-retail.csv.gz car-parts.csv

The order lines are Daqing Chen's "Online Retail" (UCI Machine Learning Repository), with the
columns StockCode, InvoiceDate and Quantity. The monthly totals are `carparts` of the R package
expsmooth (Hyndman, Koehler, Ord and Snyder), with a row for each part. The peer of the fit is
Python's csv module, which only splits the same file into cells.
"""

import argparse
import csv
import gzip
import io
import random
import re
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

import httpx

from tests.service.live import serving

TARGET = 0.95
HEADER = ("item", "fill_rate_target", "stage", "echelon_holding_cost", "lead_time", "order_cost")
CHAIN = ((1, 0.004, 0.5, 8), (2, 0.002, 2, 40), (3, 0.006, 6, 150))
"""In weeks, customer first."""


def split_seconds(path):
    started = time.perf_counter()
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", newline="") as text:
        for _ in csv.reader(text):
            pass
    return time.perf_counter() - started


def fit(client, path, unit):
    """Time the fit, and /health meanwhile. Return the codes of the items that have sales."""
    files, waits = {"file": path.read_bytes()}, []
    with ThreadPoolExecutor(1) as pool:
        call = pool.submit(client.post, "/demand/fit", params={"time_unit": unit}, files=files)
        while not waits or not call.done():
            waits.append(client.get("/health").raise_for_status().elapsed.total_seconds())
            time.sleep(0.02)
    response = call.result().raise_for_status()
    answer, seconds, peer = response.json(), response.elapsed.total_seconds(), split_seconds(path)
    warnings = Counter(w["code"] for item in answer["items"] for w in item["warnings"])
    print(f"{path.name}: {seconds:.2f} s, {seconds / peer:.1f} times csv.reader's {peer:.2f} s")
    print(f"  /health meanwhile: median {median(waits) * 1e3:.0f} ms, worst {max(waits) * 1e3:.0f}")
    print("  {rows:,} rows, {returns:,} returns, {unreadable:,} unreadable".format(**answer))
    print(f"  {len(answer['items']):,} items fitted; items by warning: {dict(warnings)}")
    print(f"  not fitted: {dict(Counter(item['reason'] for item in answer['unfitted']))}")
    return [item["id"] for item in answer["items"]]


def plan(client, history, codes, method):
    table = io.StringIO()
    csv.writer(table).writerows([HEADER, *((c, TARGET, *stage) for c in codes for stage in CHAIN)])
    files = {"file": table.getvalue().encode(), "history": history.read_bytes()}
    started = time.perf_counter()
    response = client.post(
        "/jobs/portfolio", params={"time_unit": "week", "method": method}, files=files
    )
    address = response.raise_for_status().headers["location"]
    while (job := client.get(address).json())["status"] in ("queued", "running"):
        time.sleep(0.25)
    results = client.get(f"{address}/results.csv").content.decode("utf-8-sig")
    seconds = time.perf_counter() - started
    rows = {row["item"]: row for row in csv.DictReader(io.StringIO(results))}
    rates = [float(row["fill_rate"]) for row in rows.values() if not row["error"]]
    print(f"Portfolio of {job['total']:,} items by {method}: {job['status']} in {seconds:.1f} s")
    print(f"  of which upload and fit: {response.elapsed.total_seconds():.1f} s")
    print(f"  {len(rates):,} planned, {sum(rate < TARGET for rate in rates)} below the target")
    print(f"  {job['failed']:,} failed")
    reasons = {}
    for code, row in rows.items():
        if row["error"]:
            reasons.setdefault(re.sub(r"Row \d+", "Row N", row["error"]), []).append(code)
    for reason, failed in reasons.items():
        print(f"    {len(failed):,} ({', '.join(failed[:5])}): {reason}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("order_lines", nargs="?", type=Path, help="the online-retail file")
    parser.add_argument("monthly_totals", nargs="?", type=Path, help="the car-parts file")
    parser.add_argument("--sample", type=int, help="plan only this many random items; 0 for none")
    parser.add_argument("--method", default="refined")
    arguments = parser.parse_args()
    if arguments.order_lines is None:
        print("Skipped: give the paths of the data. See python -m benchmarks.files --help.")
        return
    with (
        serving() as server,
        httpx.Client(base_url=server.url, timeout=120, trust_env=False) as client,
    ):
        codes = fit(client, arguments.order_lines, "week")
        if arguments.monthly_totals:
            fit(client, arguments.monthly_totals, "month")
        if arguments.sample is not None:
            codes = random.Random(0).sample(codes, min(arguments.sample, len(codes)))
        if codes:
            plan(client, arguments.order_lines, codes, arguments.method)


if __name__ == "__main__":
    main()
