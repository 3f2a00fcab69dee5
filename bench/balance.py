#!/usr/bin/env python3
"""Prints how evenly `check --shard` divides each workload, as a Markdown table."""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
SIZES = {
    "counter.c": 6,
    "mutex_table.c": 8,
    "queue_lock.c": 6,
    "sc_ring.c": 10,
    "seqlock.c": 3,
    "stack.c": 5,
    "ticket_lock.c": 5,
}


def run(command: list[str]) -> dict[str, Any]:
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode != 0:
        sys.exit(f"{' '.join(command)} exits {result.returncode}\n{result.stdout}{result.stderr}")
    report: dict[str, Any] = json.loads(result.stdout)
    return report


def row(fenceline: str, workload: str, size: int, count: int, options: list[str]) -> str:
    source = str(ROOT / "testdata" / "workloads" / workload)
    check = [fenceline, "check", "--format=json", "--timeout=0", "--no-reduce=commuting", *options, source]
    reports = [run([*check, f"--shard={k}/{count}", "--", f"-DN={size}"]) for k in range(1, count + 1)]
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{index}.json") for index in range(count)]
        for path, report in zip(paths, reports, strict=True):
            path.write_text(json.dumps(report))
        total = run([fenceline, "merge", "--format=json", *map(str, paths)])["executions"]
    if any(report["shard"]["whole"] for report in reports):
        return f"| `{workload}` | {size} | {total:,} | a shard took on the whole search | | | |"
    divisions = [report["shard"]["division"] for report in reports]
    executions = [report["executions"] for report in reports]
    executions[0] -= divisions[0]["common_executions"]
    mean = max(sum(executions) / count, 1)
    repeated = divisions[0]["common_branches"]
    own = max(sum(division["own_branches"] for division in divisions) / count, 1)
    cells = [f"{min(executions) / mean:.2f}", f"{max(executions) / mean:.2f}", f"{repeated:,}", f"{own:,.0f}"]
    return f"| `{workload}` | {size} | {total:,} | {' | '.join(cells)} |"


def workload_and_size(text: str) -> tuple[str, int]:
    workload, size = text.split("=")
    return workload, int(size)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", type=workload_and_size, metavar="FILE=N")
    parser.add_argument("--fenceline", default=str(ROOT / "target" / "release" / "fenceline"))
    parser.add_argument("--shards", type=int, default=16)
    parser.add_argument("--option", action="append", default=[], help="for check, as --option=--jobs=1")
    arguments = parser.parse_args()
    print("| Workload | N | Executions | Smallest | Largest | Repeated branches | Own branches |")
    print("|---|---|---|---|---|---|---|")
    for workload, size in arguments.workloads or SIZES.items():
        print(row(arguments.fenceline, workload, size, arguments.shards, arguments.option), flush=True)


if __name__ == "__main__":
    main()
