"""Reproduce the numerical study of Shang (2008) on a running rnq service.

Prints the paper's tables as Markdown and draws its Figure 1. Needs the `study` extra. If the
service has an API key, set RNQ_API_KEY.
"""

import argparse
import json
import os
import sys
import time
from pathlib import Path
from statistics import fmean
from typing import Any

import httpx
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, PercentFormatter
from tqdm import tqdm

HERE = Path(__file__).parent

Json = dict[str, Any]


def run_job(client: httpx.Client, name: str, group_by: str | None = None) -> Json:
    """Run a request file as a job. Returns its summary if `group_by` is given, else its results."""
    request = json.loads((HERE / f"{name}.json").read_text())
    response = checked(
        client.post("/jobs/grid" if "axes" in request else "/jobs/batch", json=request)
    )
    address = f"/jobs/{response['id']}"
    try:
        job = response
        with tqdm(desc=f"{name:8}", total=job["total"], unit="system") as bar:
            while job["status"] in ("queued", "running"):
                time.sleep(0.1)
                job = checked(client.get(address))
                bar.update(job["done"] - bar.n)
        if job["status"] != "succeeded" or job["failed"]:
            failures = checked(client.get(f"{address}/results?only_failed=true&limit=1"))["items"]
            cause = job["error"] or (failures[0]["error"] if failures else {"detail": "Cancelled."})
            sys.exit(f"{name}.json was not solved. {cause['detail']}")
        summary = checked(client.get(f"{address}/summary"))
        if any(row["unproved_count"] for row in summary["rows"]):
            sys.exit(f"{name}.json: some optima were not proved in time. Raise its time_limit.")
        if group_by is None:
            return checked(client.get(f"{address}/results"))
        return checked(client.get(f"{address}/summary", params={"group_by": group_by}))
    finally:
        client.delete(address)


def checked(response: httpx.Response) -> Json:
    if not response.is_success:
        sys.exit(f"{response.url} answered {response.status_code}: {response.text}")
    return dict(response.json())


def print_table(title: str, rows: list[list[str]]) -> None:
    """The first row is the header. The first column is text, and the others are figures."""
    first, *widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rule = ["-" * first, *("-" * (width - 1) + ":" for width in widths)]
    print(f"\n## {title}\n")
    for label, *figures in (rows[0], rule, *rows[1:]):
        cells = (cell.rjust(width) for cell, width in zip(figures, widths, strict=True))
        print("|", " | ".join((label.ljust(first), *cells)), "|")


def print_errors(title: str, summary: Json, symbol: str) -> None:
    """Each heuristic's errors against the optimum, laid out as the paper's Table 1."""
    edges = [f"{edge:.1%}" for edge in summary["bin_edges"]]
    labels = ["error", "0%", *(f"up to {edge}" for edge in edges[1:]), f"above {edges[-1]}"]
    columns = [[*labels, "mean", "maximum"]] + [
        [
            f"{row['method']} {symbol}={row['group']:g}",
            *map(str, row["histogram"]),
            f"{row['mean_gap']:.2%}",
            f"{row['max_gap']:.2%}",
        ]
        for row in summary["rows"]
        if row["method"] != "optimal"
    ]
    print_table(title, [list(row) for row in zip(*columns, strict=True)])


def costs(page: Json) -> dict[str, dict[str, float]]:
    """By item, then by method."""
    return {item["id"]: {r["method"]: r["cost"] for r in item["results"]} for item in page["items"]}


def print_costs(title: str, page: Json) -> None:
    rows = [[id, *(f"{c:.2f}" for c in cost.values())] for id, cost in costs(page).items()]
    print_table(title, [["system", *(r["method"] for r in page["items"][0]["results"])], *rows])


def chains(page: Json) -> dict[str, dict[int, dict[str, float]]]:
    """Group 3's costs by scenario, then by number of stages, then by method."""
    scenarios: dict[str, dict[int, dict[str, float]]] = {}
    for id, cost in costs(page).items():
        scenario, stages = (part.partition("=")[2] for part in id.split())
        scenarios.setdefault(scenario, {})[int(stages)] = cost
    return scenarios


def print_chain_gaps(page: Json) -> None:
    rows = [["variant1 against", "mean", "maximum", "at N"]]
    for scenario, chain in chains(page).items():
        for benchmark in ("lower_bound", "optimal"):
            gaps = {n: cost["variant1"] / cost[benchmark] - 1 for n, cost in chain.items()}
            worst = max(gaps, key=gaps.__getitem__)
            figures = (f"{fmean(gaps.values()):.2%}", f"{gaps[worst]:.2%}", str(worst))
            rows.append([f"{benchmark}, scenario {scenario}", *figures])
    print_table("Group 3: gaps", rows)


def draw_figure(page: Json, path: Path) -> None:
    """The paper's Figure 1. Its curves nearly coincide, so their distances are drawn below."""
    styles: dict[str, Json] = {
        "variant1": {"label": "Variant 1", "color": "#d55e00", "marker": "o", "fillstyle": "none"},
        "optimal": {"label": "Optimum", "color": "black", "marker": ".", "linewidth": 1},
        "lower_bound": {"label": "Lower bound", "color": "#0072b2", "marker": "x", "ls": "--"},
    }
    titles = ("Scenario 1: each stage adds cost and time", "Scenario 2: totals fixed")
    figure = Figure(figsize=(9, 6), layout="constrained")
    panels = figure.subplots(2, 2, sharex=True, height_ratios=(3, 2))
    for (above, below), chain, title in zip(panels.T, chains(page).values(), titles, strict=True):
        for method, style in styles.items():
            above.plot(list(chain), [cost[method] for cost in chain.values()], **style)
            gaps = [cost[method] / cost["optimal"] - 1 for cost in chain.values()]
            below.plot(list(chain), gaps, **style)
        above.set(title=title, ylabel="Cost per time unit")
        below.set(xlabel="Stages, N", ylabel="Against the optimum", xscale="log")
        below.set_xticks(list(chain), map(str, chain))
        below.xaxis.set_minor_locator(NullLocator())
        below.yaxis.set_major_formatter(PercentFormatter(1))
        for panel in (above, below):
            panel.grid(alpha=0.3)
    panels[0, 0].legend()
    figure.savefig(path, dpi=110)


def run_study(client: httpx.Client, figure: Path) -> None:
    group1 = run_job(client, "group1", group_by="backorder_cost")
    compound = run_job(client, "compound", group_by="size_mean")
    table3, table4, group3 = (run_job(client, name) for name in ("table3", "table4", "group3"))
    print_errors("Table 1: Group 1, by backorder cost", group1, "b")
    print_errors("In place of Table 2: compound Poisson, by mean order size", compound, "size")
    print_costs("Table 3: lower echelon holding costs", table3)
    print_costs("Table 4: shorter lead times", table4)
    print_costs("Group 3: long chains", group3)
    print_chain_gaps(group3)
    draw_figure(group3, figure)
    print(f"\nFigure 1 is in {figure}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--url", default="http://127.0.0.1:8000", help="default: %(default)s")
    parser.add_argument("--figure", default="figure1.png", type=Path, help="default: %(default)s")
    arguments = parser.parse_args()
    key = os.environ.get("RNQ_API_KEY")
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    try:
        with httpx.Client(base_url=arguments.url, headers=headers, timeout=60) as client:
            run_study(client, arguments.figure)
    except httpx.TransportError as error:
        sys.exit(f"No answer from {arguments.url} ({error}). Start the service with: rnq serve")


if __name__ == "__main__":
    main()
