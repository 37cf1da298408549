"""A sweep from start to end. Dask and the plotting libraries load only once they are needed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from rhombus.coordinator.interrupts import Interrupts

from ..files import replacing
from .folder import Results, open_results
from .paper import successful
from .plan import Key, Plan, Start
from .report import progress, summarise
from .table import Row


def run_sweep(
    plan: Plan,
    experiments: Mapping[str, Sequence[Start]],
    folder: Path,
    cluster: str | None,
    workers: int | None,
) -> None:
    """Do the runs that the folder lacks, and evaluate the paper's experiments if there are any."""
    keys = list(plan.runs())
    with open_results(folder, plan) as results:
        missing = [key for key in keys if key not in results.rows]
        if missing:
            _fill(results, plan, missing, cluster, workers)
        results.sort(keys)
        summarise(plan, [results.rows[key] for key in keys])
        others = len(results.rows) - len(keys)
        print(
            f"\n{results.path}: {len(results.rows):,} rows, {len(missing):,} of them new"
            + (f" and {others:,} from sweeps with other arguments" if others else "")
        )
        if experiments:
            _evaluate(experiments, list(plan.entrants), results.rows, folder)


def _fill(
    results: Results, plan: Plan, missing: list[Key], cluster: str | None, workers: int | None
) -> None:
    from .cluster import connect
    from .dispatch import run_jobs

    earlier = [results.rows[key] for key in plan.runs() if key in results.rows]
    with (
        Interrupts() as interrupts,
        connect(cluster, workers) as client,
        progress(earlier, len(earlier) + len(missing)) as count,
    ):

        def record(row: Row) -> None:
            results.add(row)
            count(row)

        run_jobs(client, map(plan.job, missing), record, interrupts)


def _evaluate(
    experiments: Mapping[str, Sequence[Start]],
    algorithms: Sequence[str],
    rows: Mapping[Key, Row],
    folder: Path,
) -> None:
    from .findings import format_findings
    from .plots import save_plots

    runs = {name: successful(starts, algorithms, rows) for name, starts in experiments.items()}
    with replacing(folder / "findings.md") as file:
        file.write(format_findings(experiments, runs).encode())
    save_plots(runs, folder)
    print(f"{folder / 'findings.md'}: exponents and correlations, with the plots beside it")
