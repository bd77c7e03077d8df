"""The engine on one core, warm, beside stockpyl 1.0.2 and plain numpy enumeration.

stockpyl needs numpy below 2, so the first run installs it into an environment of its own.
"""

import json
import subprocess
import venv
from pathlib import Path

import rnq
from benchmarks._timing import report, report_time, show, timed, typical
from tests.engine.oracle import Model
from tests.engine.systems import chain, four_stages, from_json, group1, group3
from tests.reference import CASES

PEER = Path(__file__).parents[1] / ".venv-stockpyl"
# Its declared dependencies add a documentation toolchain that it does not import.
PEER_NEEDS = ["numpy<2", "scipy<1.14", "jsonpickle", "matplotlib", "networkx", "tabulate", "tqdm"]


def proved(system):
    best = rnq.optimal(system, time_limit=None)
    assert best.status == "optimal"
    return best


def beside_stockpyl():
    python = PEER / "bin" / "python"
    if not (PEER / "ready").exists():
        venv.create(PEER, with_pip=True)
        for packages in (PEER_NEEDS, ["--no-deps", "stockpyl==1.0.2"]):
            subprocess.run([python, "-m", "pip", "install", "--quiet", *packages], check=True)
        (PEER / "ready").touch()
    script = Path(__file__).with_name("_stockpyl.py")
    answers = json.loads(subprocess.check_output([python, "-I", script]))
    cases = {
        "One stage, rate 1000": (chain(1000, 10, [1], [1], [100]), 10_000),
        "Three stages, no order costs": (chain(100, 37.12, [3, 2, 2], [1, 1, 2], [0] * 3), 5_000),
    }
    for (name, (system, target)), answer in zip(cases.items(), answers, strict=True):
        batches, points, cost, peer = answer
        best, seconds = typical(proved, system)
        assert best.policy == rnq.Policy(tuple(batches), tuple(points))
        # stockpyl's serial solver cuts demand at four standard deviations.
        assert abs(best.cost.total / cost - 1) < 1e-4
        found = f"{show(seconds)}, {peer / seconds:,.0f} × stockpyl's {show(peer)}"
        report(name, found, f"{target:,} ×", peer / seconds >= target)
        print(f"  the same policy; cost {best.cost.total:.6f} against {cost:.6f}")


def beside_enumeration():
    systems = group1()
    solutions, seconds = typical(lambda: [proved(system) for system in systems])
    peer, sample = 0, range(0, len(systems), 93)
    for i in sample:
        (cost, _), taken = timed(Model(systems[i]).optimum, cap=200)
        assert abs(cost / solutions[i].cost.total - 1) < 1e-9
        peer += taken / len(sample)
    note = f"{peer * len(systems) / seconds:,.0f} × enumeration's {show(peer)} each"
    report_time("Group 1, all 1,024 proved optimal", seconds, 1, note)
    _, seconds = typical(lambda: [rnq.heuristic(system) for system in systems])
    report_time("variant1 with all measures, Group 1, each", seconds / len(systems), 2e-4)


def long_and_busy():
    for scenario in (1, 2):
        _, seconds = typical(proved, group3(scenario, 64))
        report_time(f"64 stages, scenario {scenario}, proved optimal", seconds, 0.1)
    for case in CASES["busy"]:
        _, seconds = typical(proved, from_json(case["system"]))
        report_time(f"{case['name']}, proved optimal", seconds, 0.5)
    system = four_stages(100_000)
    report_time("Four stages, rate 100,000, variant1", typical(rnq.heuristic, system)[1], 0.1)
    _, seconds = typical(rnq.optimal, system, gap=0.001)
    note = f"(proved optimal in {show(typical(proved, system)[1])})"
    report_time("Four stages, rate 100,000, a gap of 0.1%", seconds, 10, note)
    slowest = max(typical(rnq.optimal, from_json(c["system"]))[1] for c in CASES["fill_rate"])
    report_time("Fill-rate reference cases, the slowest", slowest, 1)


if __name__ == "__main__":
    rnq.warm_up()
    beside_stockpyl()
    beside_enumeration()
    long_and_busy()
