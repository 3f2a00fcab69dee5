"""Compiles a workload for fenceline, GenMC or loom, and measures one run. Compiling is never measured."""

import json
import os
import re
import resource
import shlex
import shutil
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from recall import ROOT, Failure, run
from restore import compile_program

WORKLOADS = ROOT / "testdata/workloads"
# Linux counts peak memory in KiB.
KIB_PER_MIB = 1024


@dataclass(frozen=True)
class Program:
    name: str
    size: int
    # Whether GenMC is told which threads are alike.
    is_annotated: bool = False

    def __str__(self) -> str:
        return f"`{self.name}`" + (", annotated" if self.is_annotated else "")

    @property
    def source(self) -> Path:
        return WORKLOADS / self.name


@dataclass(frozen=True)
class Counts:
    executions: int
    blocked: int


@dataclass(frozen=True)
class Measurement:
    seconds: float
    mebibytes: float
    # None if the run was stopped at the limit.
    counts: Counts | None


@dataclass(frozen=True)
class Task:
    command: list[str]
    # Reads standard output, and fails unless the program was verified.
    read_counts: Callable[[str], Counts]

    def measure(self, cpu_limit: int, uses_cpu_time: bool) -> Measurement:
        with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
            start = time.perf_counter()
            child = subprocess.Popen(self.command, stdin=subprocess.DEVNULL, stdout=output, stderr=errors)
            resource.prlimit(child.pid, resource.RLIMIT_CPU, (cpu_limit, cpu_limit))
            # Only `wait4` gives the peak memory of one child.
            _, status, usage = os.wait4(child.pid, 0)
            wall_seconds = time.perf_counter() - start
            child.returncode = os.waitstatus_to_exitcode(status)
            output.seek(0)
            errors.seek(0)
            printed, complaint = output.read().decode(errors="replace"), errors.read().decode(errors="replace")
        cpu_seconds = usage.ru_utime + usage.ru_stime
        # The kernel's count of the limit is coarser than the one it reports.
        is_stopped = child.returncode == -signal.SIGKILL and cpu_seconds > 0.9 * cpu_limit
        if child.returncode != 0 and not is_stopped:
            said = (complaint + printed).strip()[:600]
            raise Failure(f"`{shlex.join(self.command)}` exited with {child.returncode}: {said}")
        return Measurement(
            cpu_seconds if uses_cpu_time else wall_seconds,
            usage.ru_maxrss / KIB_PER_MIB,
            None if is_stopped else self.read_counts(printed),
        )


def succeed(command: list[str]) -> None:
    done = run(command)
    if done.returncode != 0:
        raise Failure(f"`{shlex.join(command)}` exited with {done.returncode}: {done.stderr.strip()[-600:]}")


@dataclass(frozen=True)
class Fenceline:
    path: str
    folder: Path

    def task(self, program: Program, *options: str, jobs: int = 1) -> Task:
        command = [self.path, "check", str(self.compile(program)), "--model", "rc20", "--timeout", "0"]
        return Task([*command, "--format", "json", "--jobs", str(jobs), *options], self.read_counts)

    def compile(self, program: Program) -> Path:
        copy = self.folder / f"{program.source.stem}_{program.size}{program.source.suffix}"
        shutil.copy(program.source, copy)
        # As the peer has it: GenMC compiles without optimisation, and loom is built for release.
        level = 3 if copy.suffix == ".rs" else 0
        return compile_program(copy, WORKLOADS, level, [f"N={program.size}"])

    @staticmethod
    def read_counts(printed: str) -> Counts:
        report = json.loads(printed)
        if report["verdict"] != "verified":
            raise Failure(f"fenceline says {report['verdict']} of a workload")
        return Counts(report["executions"], report["blocked"])


@dataclass(frozen=True)
class GenMC:
    path: str
    folder: Path

    def task(self, program: Program, *options: str) -> Task:
        command = [self.path, "-rc11", "-disable-estimation", "-nthreads=1", *options]
        return Task([*command, "-input-from-bitcode-file", str(self.compile(program))], self.read_counts)

    def compile(self, program: Program) -> Path:
        """Runs the command that GenMC would. Left to GenMC, clang would count in its time and peak memory."""
        flags = [f"-DN={program.size}", *(["-DSPAWN_SYMMETRIC"] if program.is_annotated else [])]
        said = run([self.path, "--", "-###", *flags, str(program.source)]).stderr
        printed = re.search(r'^ ".*"-cc1".*', said, re.MULTILINE)
        if not printed:
            raise Failure(f"{self.path} did not start clang, as GenMC 0.11 does: {said.strip()[:600]}")
        command = shlex.split(printed[0])
        output = command.index("-o") + 1
        # GenMC leaves this empty file behind.
        Path(command[output]).unlink(missing_ok=True)
        command[output] = str(self.folder / "genmc.ll")
        succeed(command)
        return Path(command[output])

    @staticmethod
    def read_counts(printed: str) -> Counts:
        executions = re.search(r"complete executions explored: (\d+)", printed)
        blocked = re.search(r"blocked executions seen: (\d+)", printed)
        if not executions or "No errors were detected" not in printed:
            raise Failure(f"GenMC did not verify a workload: {printed.strip()[:600]}")
        return Counts(int(executions[1]), int(blocked[1]) if blocked else 0)


def loom_task(program: Program) -> Task:
    target = ROOT / "target/loom"
    command = ["cargo", "build", "--release", "--locked", "--target-dir", str(target)]
    succeed([*command, "--manifest-path", str(ROOT / "bench/loom/Cargo.toml")])
    command = [str(target / "release/loom-workloads"), program.source.stem, str(program.size)]
    return Task(command, lambda printed: Counts(int(printed), 0))
