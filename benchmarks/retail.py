"""The engine on every item of a real catalogue, on one core.

    python -m benchmarks.retail online-retail.csv.gz

The file is Daqing Chen's "Online Retail" (UCI Machine Learning Repository), as gzipped CSV with
the columns StockCode and Quantity.
"""

import csv
import gzip
import random
import sys
from collections import Counter, defaultdict
from statistics import median

import rnq
from benchmarks._timing import report, report_time, show, timed
from benchmarks.files import CHAIN
from tests.engine.systems import chain

WEEKS = 53
BACKORDER_COST = 0.6


def systems(path):
    sizes = defaultdict(Counter)
    with gzip.open(path, "rt", newline="") as lines:
        for line in csv.DictReader(lines):
            if (quantity := int(float(line["Quantity"]))) > 0:
                sizes[line["StockCode"]][quantity] += 1
    _, *costs = zip(*CHAIN, strict=True)
    for _, counts in sorted(sizes.items()):
        size = rnq.TableSize(list(counts), [n / counts.total() for n in counts.values()])
        yield chain(counts.total() / WEEKS, BACKORDER_COST, *costs, size=size)


def main(path):
    rnq.warm_up()
    items = list(systems(path))
    _, seconds = timed(lambda: [rnq.heuristic(system) for system in items])
    report_time(f"variant1 on all {len(items):,} items", seconds, 40)
    for name, sample in (("A random 200", random.Random(0).sample(items, 200)), ("All", items)):
        found, times = zip(*(timed(rnq.optimal, system) for system in sample), strict=True)
        quick = sum(s.status == "optimal" and t <= 1 for s, t in zip(found, times, strict=True))
        note = f"{quick:,}; median {show(median(times))}, slowest {show(max(times))}"
        report(f"{name}: proved optimal within 1 s", note, "half", 2 * quick >= len(sample))
        gap = max(solution.gap for solution in found)
        note = f"{gap:.2%}; {sum(s.status != 'optimal' for s in found)} not proved"
        report(f"{name}: the widest gap after 10 s", note, "1%", gap <= 0.01)


if __name__ == "__main__":
    print(__doc__) if len(sys.argv) < 2 else main(sys.argv[1])
