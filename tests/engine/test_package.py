"""The shape of the engine: its public names, the direction of its imports, and its warm-up."""

import ast
import subprocess
import sys
from pathlib import Path

import rnq

PUBLIC = """
    AssemblySolution AssemblySystem Bound Cluster Component Cost Demand Fault GeometricSize
    HEURISTICS HalfWidths HeuristicSolution InvalidInputError LogarithmicSize LowerBounds Notice
    OptimalSolution Policy RnqError Service Simulation Solution Stage StageResult StoppedError
    System TableSize TooLargeError Trace assembly cluster evaluate fit_orders fit_totals heuristic
    lower_bound optimal simulate warm_up
"""

# Each module may import only those listed before it.
ORDER = """
    errors limits compile lazy stopping results checks demand system policy fit
    clusters fourier lead_time_demand chain recursion measures
    single_stage induced_penalty relaxation ray separable
    batch_limits descent heuristics fill_rate search kernels solve
    simulator simulation assembly_system assembly_order assembly warm_up
"""

# Run in a new interpreter, where no other test has compiled anything.
COLD_KERNELS = """
import sys, numba, rnq
from tests.engine.systems import chain, random_system

def compiled():
    modules = [module for name, module in sys.modules.items() if name.startswith("rnq._")]
    kernels = {k for m in modules for k in vars(m).values() if numba.extending.is_jitted(k)}
    return {(k.__name__, signature) for k in kernels for signature in k.signatures}

rnq.warm_up()
warm = compiled()
systems = [random_system(s, target=s % 2 * 0.9 or None, rate=3 ** (s % 7)) for s in range(20)]
for system in [*systems, chain(5, 9, [1, 1], [1, 1], [3, 90], limits={0: {"min_batch": 9}})]:
    batches = rnq.optimal(system).policy.batch_sizes
    rnq.simulate(system, batches, orders=1000)
    for method in rnq.HEURISTICS:
        rnq.heuristic(system, method)
    if system.backorder_cost:
        rnq.lower_bound(system)
print(len(warm) > 10, sorted(map(str, compiled() - warm)))
"""


def test_the_public_names():
    assert set(rnq.__all__) == set(PUBLIC.split())
    assert {name for name in dir(rnq) if not name.startswith("_")} == set(rnq.__all__)


def test_imports_run_one_way_and_stay_clear_of_the_service():
    order = [f"rnq._{name}" for name in ORDER.split()]
    for path in Path(rnq.__file__).parent.glob("_[a-z]*.py"):
        allowed = {*order[: order.index(f"rnq.{path.stem}")], "numba", "numpy", "scipy"}
        allowed |= sys.stdlib_module_names - {"http", "io", "os", "pathlib", "socket"}
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                module = node.module if isinstance(node, ast.ImportFrom) else node.names[0].name
                assert module in allowed or module.split(".")[0] in allowed, (path.name, module)


def test_warm_up_leaves_nothing_to_compile_during_a_solve():
    root = Path(__file__).parents[2]
    run = subprocess.run(
        [sys.executable, "-c", COLD_KERNELS], cwd=root, capture_output=True, text=True
    )
    assert run.stdout.strip() == "True []", run.stderr
