"""How time and memory grow with the rate, the number of stages and the order size.

    python -m benchmarks.scaling [chart.png]

Each system is solved in a new process, whose peak memory includes the interpreter and libraries.
The last table shows how well short time limits hold on the largest of them.
"""

import multiprocessing
import resource
import sys
from contextlib import suppress

import rnq
from benchmarks._timing import show, timed
from tests.engine.systems import chain, four_stages


def long_chain(n, rate=100):
    k = [10 * (1 + j % 7) for j in range(n)]
    return chain(rate, 10 * n, [0.5] * n, [0.5 + j % 3 for j in range(n)], k)


def with_large_orders(size):
    return four_stages(5, rnq.TableSize([1, 3, size], [0.7, 0.29, 0.01]))


CURVES = {
    "orders per time unit": (four_stages, [4 * 10**i for i in range(7)]),
    "stages": (long_chain, [2, 6, 20, 60, 200]),
    "units in the largest order": (with_large_orders, [10**i for i in range(1, 6)]),
}
EXTREMES = {
    "rate 4,000,000": four_stages(4e6),
    "200 stages": long_chain(200),
    "100 stages, rate 100,000": long_chain(100, 1e5),
    "orders of 100,000": with_large_orders(100_000),
    "one order in 11 of 100,000": four_stages(5, rnq.TableSize([1, 100_000], [0.91, 0.09])),
    "a batch of 3 million": chain(1e6, 1, [0.002, 0.001], [1, 4], [300, 5000]),
}
TOO_LARGE = [
    lambda: four_stages(1e15),
    lambda: chain(5, 50, [1e-300], [1], [1e300]),
    lambda: chain(5, 50, [1] * 3, [1] * 3, [1e15] * 3),
    lambda: with_large_orders(1_000_000),
    lambda: four_stages(1, rnq.GeometricSize(100_000)),
]


def solve(system, time_limits):
    rnq.warm_up()
    _, quick = timed(rnq.heuristic, system)
    runs = [timed(rnq.optimal, system, time_limit=limit) for limit in time_limits]
    return quick, runs, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def in_new_process(system, time_limits=(10,)):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(solve, (system, time_limits))


def outcome(best):
    return "proved" if best.status == "optimal" else f"gap {best.gap:.3%}"


def refusal(make):
    with suppress(rnq.TooLargeError):
        rnq.optimal(make())
        raise AssertionError("This system was expected to be past a limit.")


def draw(curves, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 5.2), layout="constrained")
    axes = figure.subplots(2, 3, sharex="col", sharey="row")
    for (name, rows), times, memory in zip(curves.items(), *axes, strict=True):
        x, quick, exact, megabytes = zip(*rows, strict=True)
        times.loglog(x, exact, "o-", label="optimal (10 s limit)")
        times.loglog(x, quick, "s-", label="variant1")
        memory.semilogx(x, megabytes, "o-", color="0.3")
        memory.set(xlabel=name, ylim=(0, 500))
    axes[0, 0].set_ylabel("seconds")
    axes[1, 0].set_ylabel("peak memory, MB")
    axes[0, 0].legend(frameon=False)
    figure.savefig(path, dpi=110)


def main(chart=None):
    curves = {name: [] for name in CURVES}
    for name, (make, values) in CURVES.items():
        print(f"{name:>28}{'variant1':>12}{'optimal':>12}{'':14}{'MB':>6}")
        for value in values:
            quick, [(best, exact)], memory = in_new_process(make(value))
            print(f"{value:28,}{show(quick):>12}{show(exact):>12}  {outcome(best):12}{memory:6.0f}")
            curves[name].append((value, quick, exact, memory))
    if chart:
        draw(curves, chart)
    limits = (0.01, 0.5, 2, 5)
    print(f"\n{'time_limit':>28}{''.join(f'{limit:>10} s' for limit in limits)}{'MB':>6}")
    for name, system in EXTREMES.items():
        _, runs, memory = in_new_process(system, limits)
        cells = (
            f"{seconds:10.2f}{' !' if seconds > limit + max(0.2, limit / 10) else '  '}"
            for limit, (_, seconds) in zip(limits, runs, strict=True)
        )
        print(f"{name:>28}{''.join(cells)}{memory:6.0f}  {outcome(runs[-1][0])}", flush=True)
    print("! over the limit by more than 10% and 0.2 s")
    rnq.warm_up()
    print(f"The slowest too_large: {show(max(timed(refusal, make)[1] for make in TOO_LARGE))}")


if __name__ == "__main__":
    main(*sys.argv[1:])
