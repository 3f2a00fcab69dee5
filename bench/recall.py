#!/usr/bin/env python3
"""Measures how many ordering bugs `fenceline lint` finds without a harness.

Weakens each ordering and drops each fence of each structure in turn, keeps the mutants in which
`fenceline check` finds a race, and lints those as libraries, unoptimised and optimised.
Exits with 1 if a correct structure is not clean, and with 2 if something could not be run.
"""

import argparse
import hashlib
import json
import os
import re
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
LANGUAGES = {".c": "C", ".cpp": "C++", ".rs": "Rust"}
LEVELS = (0, 2)
RACES = {"data-race", "use-after-free"}

SHAPE = re.compile(r"^// shape: (flag|pointer|lock|count|cas)$", re.MULTILINE)
HARNESS = re.compile(r"^(#ifndef LIB|#\[cfg\(not\(LIB\)\)\])", re.MULTILINE)
FENCE = re.compile(r"\b(?:\w+::)*(?:atomic_thread_)?fence\([\w:]+\)")
C_ORDERING = re.compile(r"(?:(?<=memory_order_)|(?<=memory_order::))(acquire|release|acq_rel|seq_cst)\b")
RUST_ORDERING = re.compile(r"\b(Acquire|Release|AcqRel|SeqCst)\b")
WEAKER = {
    "acquire": ["relaxed"],
    "release": ["relaxed"],
    "seq_cst": ["relaxed"],
    "acq_rel": ["acquire", "release"],
    "Acquire": ["Relaxed"],
    "Release": ["Relaxed"],
    "SeqCst": ["Relaxed"],
    "AcqRel": ["Acquire", "Release"],
}
# Structures indent their bodies, and close a function at the indentation at which it began.
FUNCTION = re.compile(r"(\s*)(?!\s|(?:if|else|for|while|do|switch|match|let|return)\b)\w.*\(.*\{$")


class Failure(Exception):
    """A structure is malformed, or a tool gave no answer."""


@dataclass(frozen=True)
class Variant:
    """A structure as written, or with one change. A change keeps every line's number."""

    path: Path
    shape: str
    source: str
    change: str | None = None
    line: int = 0
    # The lines on which a finding counts as pointing at the change.
    target: range = range(0)

    def __str__(self) -> str:
        return f"{self.path.name}:{self.line} {self.change}" if self.change else self.path.name


@dataclass(frozen=True)
class Linted:
    variant: Variant
    level: int
    source: Path
    module: Path
    findings: list[str]
    is_located: bool


@dataclass
class Result:
    variant: Variant
    is_kept: bool = False
    linted: list[Linted] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)


def enclosing_function(lines: list[str], line: int) -> range:
    for first in range(line, 0, -1):
        if header := FUNCTION.match(lines[first - 1]):
            closing = header[1] + "}"
            for last in range(first, len(lines) + 1):
                if lines[last - 1] == closing:
                    if last >= line:
                        return range(first, last + 1)
                    break
    return range(line, line + 1)


def variants(path: Path) -> Iterator[Variant]:
    source = path.read_text(encoding="utf-8")
    shape, harness = SHAPE.search(source), HARNESS.search(source)
    if not shape or not harness:
        raise Failure(f"{path}: needs a `// shape:` line, and a harness that LIB leaves out")
    yield Variant(path, shape[1], source)

    lines = source.split("\n")
    ordering = RUST_ORDERING if path.suffix == ".rs" else C_ORDERING
    for number, text in enumerate(lines[: source.count("\n", 0, harness.start())], 1):
        code = text.split("//")[0]
        fences = list(FENCE.finditer(code))
        nothing = "()" if path.suffix == ".rs" else "(void)0"
        edits = [(at, nothing, f"drop {at[0]}", enclosing_function(lines, number)) for at in fences]
        for at in ordering.finditer(code):
            is_fence = any(fence.start() < at.start() < fence.end() for fence in fences)
            edits += [
                (at, weaker, f"{at[0]} -> {weaker} (column {at.start() + 1})", range(number, number + 1))
                for weaker in WEAKER[at[0]]
                # A relaxed fence is a dropped one.
                if not (is_fence and weaker.lower() == "relaxed")
            ]
        for at, replacement, change, target in edits:
            changed = text[: at.start()] + replacement + text[at.end() :]
            mutant = "\n".join([*lines[: number - 1], changed, *lines[number:]])
            yield Variant(path, shape[1], mutant, change, number, target)


def run(command: list[str]) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(command, capture_output=True, text=True, check=False, timeout=300)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise Failure(str(error)) from error


@dataclass(frozen=True)
class Bench:
    fenceline: str
    cache: Path
    lints: bool

    def ask(self, subcommand: str, *arguments: str) -> dict[str, Any]:
        command = [self.fenceline, subcommand, "--format", "json", *arguments]
        done = run(command)
        try:
            report: dict[str, Any] = json.loads(done.stdout)
        except json.JSONDecodeError:
            report = {}
        if done.returncode not in (0, 1) or "verdict" not in report:
            said = (done.stderr or done.stdout).strip()[:600]
            raise Failure(f"`{' '.join(command)}` exited with {done.returncode}: {said}")
        return report

    def store(self, variant: Variant) -> Path:
        """Gives the variant a folder named by a hash of all that it is compiled from."""
        files = {variant.path.name: variant.source}
        for header in re.findall(r'^#include "([\w.]+)"', variant.source, re.MULTILINE):
            files[header] = variant.path.with_name(header).read_text(encoding="utf-8")
        digest = hashlib.sha256(json.dumps(files).encode()).hexdigest()[:12]
        folder = self.cache / f"{variant.path.stem}-{digest}"
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            if not (folder / name).exists():
                write_whole(folder / name, text)
        return folder / variant.path.name

    def verdict(self, source: Path) -> str:
        """`verified`, or the kind of the bug that `check` finds."""
        saved = source.with_name("verdict")
        if not saved.exists():
            level = "-Copt-level=1" if source.suffix == ".rs" else "-O1"
            report = self.ask("check", "--jobs", "1", str(source), "--", level)
            write_whole(saved, report["findings"][0]["kind"] if report["findings"] else report["verdict"])
        return saved.read_text(encoding="utf-8")

    def lint(self, variant: Variant, source: Path, level: int, module: Path) -> Linted:
        findings = self.ask("lint", str(module))["findings"]
        is_located = any(
            Path(site.get("file") or "").name == source.name and site.get("line") in variant.target
            for finding in findings
            for site in finding["sites"]
        )
        messages = [f"{finding['kind']}: {finding['message']}" for finding in findings]
        return Linted(variant, level, source, module, messages, is_located)

    def measure(self, variant: Variant) -> Result:
        result = Result(variant)
        try:
            source = self.store(variant)
            verdict = self.verdict(source)
            if not variant.change and verdict != "verified":
                raise Failure(f"`check` says {verdict} of the structure as written")
            result.is_kept = verdict in RACES
            if result.is_kept or not variant.change:
                for level in LEVELS:
                    module = compile_library(source, level)
                    if self.lints:
                        result.linted.append(self.lint(variant, source, level, module))
        except (Failure, OSError) as error:
            result.errors.append(f"{variant}: {error}")
        return result


def partial(path: Path) -> Path:
    """Where to write first, so that an interrupted or concurrent run leaves no half of a file."""
    return path.with_name(f"partial-{os.getpid()}-{path.name}")


def write_whole(path: Path, text: str) -> None:
    partial(path).write_text(text, encoding="utf-8")
    partial(path).replace(path)


def compile_library(source: Path, level: int) -> Path:
    module = source.with_name(f"O{level}.bc")
    if module.exists():
        return module
    if source.suffix == ".rs":
        command = ["rustc", "--edition=2021", "--crate-type=lib", "--cfg=LIB", "--emit=llvm-bc"]
        command += ["-Cdebuginfo=2", "-Ccodegen-units=1", f"-Copt-level={level}"]
    else:
        command = ["clang-22", "-DLIB", "-g", "-c", "-emit-llvm", f"-O{level}"]
        if source.suffix == ".cpp":
            command += ["--driver-mode=g++", "-std=c++20"]
    done = run([*command, str(source), "-o", str(partial(module))])
    if done.returncode != 0:
        raise Failure(f"{source} does not compile: {done.stderr.strip()[:600]}")
    partial(module).replace(module)
    return module


def print_row(name: str, runs: list[Linted]) -> None:
    hits = sum(bool(one.findings) for one in runs)
    located = sum(one.is_located for one in runs)
    print(f"{name:<10}{len(runs):>8}{hits:>6}{hits / len(runs):>8.1%}{located:>15}")


def print_recall(runs: list[Linted]) -> None:
    groupings: dict[str, Callable[[Linted], str]] = {
        "shape": lambda one: one.variant.shape,
        "language": lambda one: LANGUAGES[one.source.suffix],
        "level": lambda one: f"-O{one.level}",
    }
    for title, key in groupings.items():
        print(f"\n{title:<10}{'modules':>8}{'hits':>6}{'recall':>8}{'at the change':>15}")
        for name in sorted({key(one) for one in runs}):
            print_row(name, [one for one in runs if key(one) == name])
    print()
    print_row("all", runs)


def print_case(title: str, one: Linted) -> None:
    print(f"{title}: {one.variant} -O{one.level} [{one.variant.shape}]\n    {one.module} {one.source}")
    for finding in one.findings:
        print(f"    {finding}")


def report(results: list[Result]) -> int:
    linted = [one for result in results for one in result.linted]
    mutants = [one for one in linted if one.variant.change]
    alarms = [one for one in linted if not one.variant.change and one.findings]
    errors = [error for result in results for error in result.errors]
    for one in mutants:
        if not one.findings:
            print_case("miss", one)
    for one in alarms:
        print_case("false alarm", one)
    for error in errors:
        print(f"error: {error}", file=sys.stderr)
    if mutants:
        print_recall(mutants)
    structures = sum(not result.variant.change for result in results)
    kept = sum(result.is_kept for result in results)
    print(f"\n{structures} structures, {len(results) - structures} mutants, {kept} with a race")
    if linted:
        print(f"{len(alarms)} false alarms in {len(linted) - len(mutants)} correct modules")
    if errors:
        print(f"{len(errors)} could not be measured, and are missing from these figures")
    return 2 if errors else 1 if alarms else 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER")
    parser.add_argument("--fenceline", default=str(ROOT / "target/release/fenceline"), metavar="PATH")
    parser.add_argument(
        "--cache",
        type=Path,
        default=ROOT / "target/recall",
        metavar="DIR",
        help="holds verdicts and modules by source; delete it when `check` or a compiler changes",
    )
    parser.add_argument("--filter", default="", metavar="TEXT", help="only files whose names contain this")
    parser.add_argument("--jobs", type=int, default=2, metavar="N")
    parser.add_argument("--no-lint", action="store_true", help="only fill the cache")
    options = parser.parse_args()
    if options.jobs < 1:
        parser.error("--jobs must be at least 1")
    try:
        paths = [path for folder in options.folders for path in sorted(folder.iterdir())]
        paths = [path for path in paths if path.suffix in LANGUAGES and options.filter in path.name]
        work = [variant for path in paths for variant in variants(path)]
    except (Failure, OSError, UnicodeError) as error:
        parser.error(str(error))
    if not work:
        parser.error("no structure matches")
    bench = Bench(options.fenceline, options.cache.resolve(), not options.no_lint)
    with ThreadPoolExecutor(options.jobs) as pool:
        return report(list(pool.map(bench.measure, work)))


if __name__ == "__main__":
    sys.exit(main())
