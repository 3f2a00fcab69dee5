#!/usr/bin/env python3
"""Measures the time and peak memory of `fenceline check` on testdata/workloads, and prints Markdown tables.

Every checker is given a compiled module, and its whole process is measured. Those that are compared take
turns. Exits with 2 if something could not be run, or did not verify.
"""

import argparse
import statistics
import sys
import tempfile
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from checkers import Fenceline, GenMC, Measurement, Program, Task, loom_task
from recall import ROOT, Failure

# Each workload's N, by section. It is one at which the peer needs 5 to 25 s, where there is one.
REDUCED = {
    "cas_retry.c": (7,),
    "counter.c": (5,),
    "deque.c": (4,),
    "last_writer.c": (9,),
    "mutex_table.c": (7,),
    "queue_lock.c": (6,),
    "sc_ring.c": (8,),
    "seqlock.c": (3,),
    "stack.c": (4,),
    "ticket_lock.c": (5,),
    "twins.c": (5,),
}
ANNOTATED = {"twins.c": (6,)}
UNREDUCED = {
    "cas_retry.c": (7,),
    "counter.c": (5,),
    "deque.c": (4,),
    "last_writer.c": (9,),
    "mutex_table.c": (7,),
    "queue_lock.c": (5,),
    "sc_ring.c": (8,),
    "seqlock.c": (3,),
    "stack.c": (4,),
    "ticket_lock.c": (4,),
    "twins.c": (4,),
}
RUST = {
    "append_log.rs": (1,),
    "arc_drop.rs": (3,),
    "condvar_slot.rs": (5,),
    "mpsc_senders.rs": (1,),
    "mutex_counter.rs": (3,),
    "rwlock_readers.rs": (3,),
    "spin_lock.rs": (4,),
}
LONG = {"deque.c": (5,), "queue_lock.c": (7,), "sc_ring.c": (10,), "ticket_lock.c": (5,)}
HUNDREDFOLD = {"deque.c": (1, 4), "sc_ring.c": (4, 8), "seqlock.c": (1, 3)}
SINGLE = {"long_run.c": (10_000, 100_000)}

# A shorter run of GenMC says too much about starting up to count in the mean.
LONG_SECONDS = 5
# The speed-up over GenMC that each workload is to reach.
TARGET = 10
NO_REDUCTIONS = ("--no-reduce", "all")
# Spin loops still become assumptions: without that, GenMC's search of one has no end.
NO_GENMC_REDUCTIONS = ("-disable-sr", "-disable-ipr", "-disable-bam")

Sizes = Mapping[str, tuple[int, ...]]


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    print_row("Workload", "N", *columns)
    print("|---|" + "--:|" * (len(columns) + 1))


def seconds(one: Measurement) -> str:
    return f"{'' if one.counts else '> '}{one.seconds:.{3 if one.seconds < 1 else 2}f}"


def memory(one: Measurement) -> str:
    return f"{one.mebibytes:.1f}"


def executions(one: Measurement) -> str:
    return f"{one.counts.executions:,}" if one.counts else "stopped"


def blocked(one: Measurement) -> str:
    return f"{one.counts.blocked:,}" if one.counts else ""


def figures(one: Measurement) -> list[str]:
    return [executions(one), blocked(one), seconds(one), memory(one)]


def columns(checker: str = "") -> list[str]:
    names = ["executions", "blocked", "seconds", "MiB"]
    return [f"{checker} {name}" if checker else name[0].upper() + name[1:] for name in names]


def time_ratio(above: Measurement, below: Measurement) -> str:
    """A run that was stopped gives only a bound."""
    if not above.counts and not below.counts:
        return "unknown"
    bound = "> " if not above.counts else "< " if not below.counts else ""
    return f"{bound}{above.seconds / below.seconds:.2f}"


@dataclass(frozen=True)
class Comparison:
    program: Program
    ours: Measurement
    theirs: Measurement

    @property
    def speed_up(self) -> float:
        return self.theirs.seconds / self.ours.seconds


def listed(comparisons: Iterable[Comparison]) -> str:
    return "; ".join(f"{one.program} at {one.program.size}" for one in comparisons) or "none"


def summarise(comparisons: list[Comparison], expects_equal_counts: bool) -> None:
    ended = [one for one in comparisons if one.ours.counts and one.theirs.counts]
    long = [one for one in ended if one.theirs.seconds >= LONG_SECONDS and not one.program.is_annotated]
    print()
    if long:
        mean = statistics.geometric_mean(one.speed_up for one in long)
        least = min(long, key=lambda one: one.speed_up)
        print(f"- Geometric mean of the speed-up where GenMC needs at least {LONG_SECONDS} s: {mean:.2f}")
        print(f"  (unannotated rows: {len(long)}). The least is {least.speed_up:.2f}, on {listed([least])}.")
    else:
        print(f"- No mean: no unannotated run of GenMC ended after at least {LONG_SECONDS} s.")
    if stopped := [one for one in comparisons if one not in ended]:
        print(f"- Stopped at the limit, and left out of this list: {listed(stopped)}.")
    print(f"- Under {TARGET} times: {listed(one for one in ended if one.speed_up < TARGET)}.")
    print(f"- Slower than GenMC: {listed(one for one in ended if one.speed_up < 1)}.")
    print(f"- More memory than GenMC: {listed(one for one in ended if one.ours.mebibytes > one.theirs.mebibytes)}.")
    if expects_equal_counts:
        different = (one for one in ended if executions(one.ours) != executions(one.theirs))
        print(f"- Executions differ: {listed(different)}.")


@dataclass(frozen=True)
class Bench:
    fenceline: Fenceline
    genmc: GenMC | None
    has_loom: bool
    filters: list[str]
    sizes: list[int]
    runs: int
    cpu_limit: int
    uses_cpu_time: bool

    def programs(self, sizes: Sizes, is_annotated: bool = False) -> list[Program]:
        chosen = [name for name in sizes if any(text in name for text in self.filters)]
        return [Program(name, size, is_annotated) for name in chosen for size in self.sizes or sizes[name]]

    def measure(self, *tasks: Task, needs_wall_time: bool = False) -> list[Measurement]:
        """The fastest run of each task. They take turns, so that a slow spell of the machine hits all."""
        uses_cpu_time = self.uses_cpu_time and not needs_wall_time
        rounds = [[task.measure(self.cpu_limit, uses_cpu_time) for task in tasks] for _ in range(self.runs)]
        return [min(runs, key=lambda one: (not one.counts, one.seconds)) for runs in zip(*rounds, strict=True)]

    def beside_genmc(self, title: str, programs: list[Program], reduces: bool) -> None:
        options, genmc_options = ((), ()) if reduces else (NO_REDUCTIONS, NO_GENMC_REDUCTIONS)
        print_header(title, *columns(), *([*columns("GenMC"), "Speed-up"] if self.genmc else []))
        comparisons = []
        for program in programs:
            task = self.fenceline.task(program, *options)
            if self.genmc:
                ours, theirs = self.measure(task, self.genmc.task(program, *genmc_options))
                print_row(program, program.size, *figures(ours), *figures(theirs), time_ratio(theirs, ours))
                comparisons.append(Comparison(program, ours, theirs))
            else:
                print_row(program, program.size, *figures(*self.measure(task)))
        if comparisons:
            summarise(comparisons, expects_equal_counts=not reduces)

    def reduced(self, programs: list[Program]) -> None:
        annotated = self.programs(ANNOTATED, is_annotated=True) if self.genmc else []
        self.beside_genmc("One thread", programs + annotated, reduces=True)

    def unreduced(self, programs: list[Program]) -> None:
        self.beside_genmc("One thread, reductions off", programs, reduces=False)

    def rust(self, programs: list[Program]) -> None:
        # A child's peak memory is at least its parent's, and loom's own is below Python's.
        loom_columns = ["loom executions", "loom seconds", "Speed-up"] if self.has_loom else []
        print_header("Rust, one thread", *columns(), *loom_columns)
        for program in programs:
            task = self.fenceline.task(program)
            if self.has_loom:
                ours, loom = self.measure(task, loom_task(program))
                print_row(program, program.size, *figures(ours), executions(loom), seconds(loom), time_ratio(loom, ours))
            else:
                print_row(program, program.size, *figures(*self.measure(task)))

    def jobs(self, programs: list[Program]) -> None:
        print_header("Two threads", "Executions", "Seconds with one", "Seconds with two", "Speed-up")
        for program in programs:
            tasks = [self.fenceline.task(program, jobs=jobs) for jobs in (1, 2)]
            one, two = self.measure(*tasks, needs_wall_time=True)
            if one.counts and two.counts and one.counts != two.counts:
                raise Failure(f"{program.name}: one thread gives {one.counts}, and two give {two.counts}")
            print_row(program, program.size, executions(one), seconds(one), seconds(two), time_ratio(one, two))

    def growth(self, programs: list[Program]) -> Iterable[tuple[Program, Measurement, Measurement | None]]:
        """Each program's measurement, and that of its workload's first size unless this is it."""
        first: dict[str, Measurement] = {}
        for program in programs:
            [one] = self.measure(self.fenceline.task(program))
            yield program, one, first.get(program.name)
            first.setdefault(program.name, one)

    def memory(self, programs: list[Program]) -> None:
        print_header("Memory as executions grow", "Executions", "MiB", "Times the executions", "Growth of memory")
        for program, one, first in self.growth(programs):
            change = ["", ""]
            if first and first.counts and one.counts:
                factor = one.counts.executions / first.counts.executions
                change = [f"{factor:,.0f}", f"{one.mebibytes / first.mebibytes - 1:+.1%}"]
            print_row(program, program.size, executions(one), memory(one), *change)

    def single(self, programs: list[Program]) -> None:
        title = "One execution, with N atomic accesses and 100 N plain ones"
        print_header(title, "Executions", "Seconds", "MiB", "Times as long")
        for program, one, first in self.growth(programs):
            factor = time_ratio(one, first) if first else ""
            print_row(program, f"{program.size:,}", executions(one), seconds(one), memory(one), factor)


SECTIONS: dict[str, tuple[Callable[[Bench, list[Program]], None], Sizes]] = {
    "reduced": (Bench.reduced, REDUCED),
    "unreduced": (Bench.unreduced, UNREDUCED),
    "rust": (Bench.rust, RUST),
    "jobs": (Bench.jobs, LONG),
    "memory": (Bench.memory, HUNDREDFOLD),
    "single": (Bench.single, SINGLE),
}


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fenceline", default=str(ROOT / "target/release/fenceline"), metavar="PATH")
    parser.add_argument("--genmc", metavar="PATH", help="run GenMC beside the C workloads")
    parser.add_argument("--loom", action="store_true", help="build loom, and run it beside the Rust workloads")
    parser.add_argument("--section", nargs="+", choices=SECTIONS, default=list(SECTIONS), help="only these")
    parser.add_argument("--filter", nargs="+", default=[""], metavar="TEXT", help="only workloads named like these")
    parser.add_argument("--size", nargs="+", type=positive, default=[], metavar="N", help="in place of the usual")
    parser.add_argument("--runs", type=positive, default=1, metavar="N", help="the fastest of these counts")
    parser.add_argument("--limit", type=positive, default=40, metavar="SECS", help="the CPU time that stops a run")
    parser.add_argument("--cpu-time", action="store_true", help="for a busy machine; `jobs` still uses wall time")
    options = parser.parse_args()
    status = 0
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(
            Fenceline(options.fenceline, Path(folder)),
            GenMC(options.genmc, Path(folder)) if options.genmc else None,
            options.loom,
            options.filter,
            options.size,
            options.runs,
            options.limit,
            options.cpu_time,
        )
        sections = [(show, bench.programs(sizes)) for show, sizes in map(SECTIONS.__getitem__, options.section)]
        if not any(programs for _, programs in sections):
            parser.error("no workload matches")
        for show, programs in sections:
            try:
                if programs:
                    show(bench, programs)
            except (Failure, OSError, ValueError) as error:
                print(f"error: {error}", file=sys.stderr)
                status = 2
    return status


if __name__ == "__main__":
    sys.exit(main())
