"""A job's gaps by method and group, as in the paper's Table 1. Call it off the event loop."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

import rnq
from rnq_service.jobs.blocks import MARK, Block
from rnq_service.jobs.items import Axis
from rnq_service.jobs.job import Job
from rnq_service.schemas.faults import unknown
from rnq_service.schemas.jobs import Summary, SummaryRow

_BIN_EDGES = [0.0, 0.005, 0.01, 0.015, 0.02, 0.025, 0.03]
_MAX_GROUPS = 1000


def summarise(job: Job, blocks: Sequence[Block], group_by: str | None) -> Summary:
    marks = np.frombuffer(b"".join(block.marks for block in blocks), MARK)
    marks = marks.reshape(-1, len(job.methods))
    groups: dict[float | None, NDArray[np.intp] | slice] = {None: slice(None)}
    if group_by is not None:
        axis = _axis(job.source.axes, group_by)
        distinct = dict.fromkeys(axis.values.tolist())
        if len(distinct) > _MAX_GROUPS:
            raise _refusal(f"Choose an axis with at most {_MAX_GROUPS:,} values.")
        indexes = [np.arange(block.start, block.stop) for block in blocks]
        values = axis.at(np.concatenate([np.arange(0), *indexes]))
        groups = {value: np.flatnonzero(values == value) for value in distinct}
    rows = [
        _row(method, group, marks[members, m])
        for m, method in enumerate(job.methods)
        for group, members in groups.items()
    ]
    return Summary(rows=rows, bin_edges=_BIN_EDGES)


def _axis(axes: Sequence[Axis], name: str) -> Axis:
    if not axes:
        raise _refusal("Remove group_by: only a grid has axes to group by.")
    found = [a for a in axes if a.name == name] or [a for a in axes if a.field == name]
    if not found:
        raise _refusal(unknown("axis", name, [axis.name for axis in axes]))
    if len(found) > 1:
        raise _refusal(f"Say which axis: {', '.join(axis.name for axis in found)}.")
    return found[0]


def _refusal(detail: str) -> rnq.InvalidInputError:
    return rnq.InvalidInputError(rnq.Fault(("query", "group_by"), detail))


def _row(method: str, group: float | None, marks: NDArray[Any]) -> SummaryRow:
    gaps = marks["gap"][~np.isnan(marks["gap"])]
    # A bound lies under its benchmark, and is binned by how far.
    bins = np.searchsorted(_BIN_EDGES, -gaps if method == "lower_bound" else gaps)
    return SummaryRow(
        method=method,
        group=group,
        count=marks["solved"].sum(),
        optimal_count=marks["optimal"].sum(),
        unproved_count=len(gaps) - marks["to_optimum"].sum(),
        mean_gap=gaps.mean() if len(gaps) else None,
        min_gap=gaps.min() if len(gaps) else None,
        max_gap=gaps.max() if len(gaps) else None,
        histogram=np.bincount(bins, minlength=len(_BIN_EDGES) + 1).tolist(),
    )
