"""Timing and reporting for the engine's benchmarks."""

import time
from statistics import median


def timed(call, *args, **options):
    """The result, and the seconds it took."""
    started = time.perf_counter()
    result = call(*args, **options)
    return result, time.perf_counter() - started


def typical(call, *args, **options):
    """The result, and the median time of at least three runs that fill half a second."""
    runs = []
    while len(runs) < 3 or sum(runs) < 0.5:
        result, seconds = timed(call, *args, **options)
        runs.append(seconds)
    return result, median(runs)


def show(seconds):
    return f"{seconds:.3g} s" if seconds >= 1 else f"{seconds * 1e3:.3g} ms"


def report(work, found, target, met):
    print(f"{work:52}{found:46}{target:18}{'met' if met else 'MISSED'}", flush=True)


def report_time(work, seconds, target, note=""):
    report(work, f"{show(seconds)} {note}", show(target), seconds <= target)
