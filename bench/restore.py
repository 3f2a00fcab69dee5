#!/usr/bin/env python3
"""Measures how `fenceline fix` brings back the orderings of correct structures.

Makes every ordering of a structure relaxed and drops every fence, then times `fix` on that beside
`check` on the original. Both are given a compiled module. Exits with 1 if a structure does not come
back to `verified`, and with 2 if something could not be run.
"""

import argparse
import json
import statistics
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from recall import C_ORDERING, FENCE, HARNESS, LANGUAGES, ROOT, RUST_ORDERING, Failure, run

RUST_FLAGS = "--edition=2021 -Awarnings -Cpanic=abort -Ccodegen-units=1 -Clto=fat -Cdebuginfo=line-tables-only"
# One for each guarantee that an ordering gives.
STRENGTH = {"relaxed": 0, "acquire": 1, "release": 1, "acqrel": 2, "seqcst": 3}

Report = dict[str, Any]


@dataclass(frozen=True)
class Orderings:
    """What some code has beyond relaxed accesses."""

    sites: int
    fences: int
    strength: int

    def __str__(self) -> str:
        return f"{self.sites:>5}{self.fences:>7}{self.strength:>9}"


@dataclass(frozen=True)
class Row:
    name: str
    verdict: str
    check_seconds: float
    fix_seconds: float
    checks: int
    original: Orderings
    repaired: Orderings

    @property
    def ratio(self) -> float:
        return self.fix_seconds / self.check_seconds

    @property
    def comparison(self) -> str:
        difference = self.repaired.strength - self.original.strength
        return "as strong" if difference == 0 else "weaker" if difference < 0 else "stronger"


def strength(ordering: str) -> int:
    return STRENGTH[ordering.lower().replace("_", "")]


def strip(path: Path) -> tuple[str, Orderings]:
    """The source with no ordering left in the structure, and what it had. The harness keeps its own."""
    source = path.read_text(encoding="utf-8")
    harness = HARNESS.search(source)
    if not harness:
        raise Failure(f"{path}: needs a harness that LIB leaves out")
    is_rust = path.suffix == ".rs"
    ordering = RUST_ORDERING if is_rust else C_ORDERING
    lines, had, fences = [], [], 0
    for line in source[: harness.start()].split("\n"):
        code = line.split("//")[0]
        if code.startswith("use "):
            lines.append(code)
            continue
        if found := [strength(name) for name in ordering.findall(code)]:
            had.append(max(found))
        code, dropped = FENCE.subn("()" if is_rust else "(void)0", code)
        fences += dropped
        lines.append(ordering.sub("std::sync::atomic::Ordering::Relaxed" if is_rust else "relaxed", code))
    stripped = "\n".join(lines).replace("Ordering::std::sync::atomic::", "")
    return stripped + source[harness.start() :], Orderings(len(had), fences, sum(had))


def compile_program(source: Path, headers: Path, level: int, defines: Sequence[str] = ()) -> Path:
    """Each of `defines` is NAME=VALUE: a macro in C and C++, and a variable of rustc's environment."""
    module = source.with_suffix(".bc")
    if source.suffix == ".rs":
        command = ["env", *defines, "rustc", *RUST_FLAGS.split(), f"-Copt-level={level}", "--emit=llvm-bc,link"]
        command += ["--out-dir", str(source.parent)]
    else:
        command = ["clang-22", "-g", "-c", "-emit-llvm", f"-O{level}", f"-I{headers}", "-o", str(module)]
        command += [f"-D{define}" for define in defines]
        if source.suffix == ".cpp":
            command += ["--driver-mode=g++", "-std=c++20"]
    done = run([*command, str(source)])
    if done.returncode != 0:
        raise Failure(f"{source} does not compile: {done.stderr.strip()[:600]}")
    return module


def timed(command: list[str]) -> tuple[float, Report]:
    start = time.perf_counter()
    done = run([*command, "--format", "json", "--jobs", "1"])
    seconds = time.perf_counter() - start
    if done.returncode not in (0, 1, 3):
        raise Failure(f"`{' '.join(command)}` exited with {done.returncode}: {done.stderr.strip()[:600]}")
    return seconds, json.loads(done.stdout)


def measure(path: Path, fenceline: str, level: int, runs: int) -> Row:
    stripped, original = strip(path)
    with tempfile.TemporaryDirectory() as folder:
        modules = []
        for name, text in ("correct", path.read_text(encoding="utf-8")), ("stripped", stripped):
            source = Path(folder, name + path.suffix)
            source.write_text(text, encoding="utf-8")
            modules.append(str(compile_program(source, path.parent, level)))
        pairs = [
            (timed([fenceline, "check", modules[0]]), timed([fenceline, "fix", modules[1]])) for _ in range(runs)
        ]
    (_, checked), (_, fixed) = pairs[0]
    if checked["verdict"] != "verified":
        raise Failure(f"{path}: `check` says {checked['verdict']} of the structure as written")
    edits = fixed["edits"]
    fences = sum(edit["action"] == "insert-fence" for edit in edits)
    repaired = Orderings(len(edits), fences, sum(strength(edit["to"]) for edit in edits))
    check_seconds, fix_seconds = min(pair[0][0] for pair in pairs), min(pair[1][0] for pair in pairs)
    return Row(path.name, fixed["verdict"], check_seconds, fix_seconds, fixed["checks"], original, repaired)


def summarise(rows: list[Row]) -> None:
    ratios = [row.ratio for row in rows]
    verified = sum(row.verdict == "verified" for row in rows)
    print(f"\n{verified} of {len(rows)} are verified again")
    print(f"fix / check: median {statistics.median(ratios):.1f}, worst {max(ratios):.1f}")
    print("beside the original:", ", ".join(f"{n} {word}" for word, n in Counter(row.comparison for row in rows).items()))
    for title, orderings in ("original", [row.original for row in rows]), ("repaired", [row.repaired for row in rows]):
        sites, fences = sum(one.sites for one in orderings), sum(one.fences for one in orderings)
        print(f"{title}: {sites} sites, {fences} of them fences, strength {sum(one.strength for one in orderings)}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER")
    parser.add_argument("--fenceline", default=str(ROOT / "target/release/fenceline"), metavar="PATH")
    parser.add_argument("--filter", default="", metavar="TEXT", help="only files whose names contain this")
    parser.add_argument("--level", type=int, default=0, choices=range(4), help="the optimisation level")
    parser.add_argument("--runs", type=int, default=3, metavar="N", help="the fastest of these counts")
    options = parser.parse_args()
    if options.runs < 1:
        parser.error("--runs must be at least 1")
    rows = []
    try:
        paths = [path for folder in options.folders for path in sorted(folder.iterdir())]
        paths = [path for path in paths if path.suffix in LANGUAGES and options.filter in path.name]
        if not paths:
            parser.error("no structure matches")
        columns = "sites fences strength"
        print(f"{'':<62}{'original':^21} | {'repaired':^21}")
        print(f"{'structure':<24}{'check s':>9}{'fix s':>9}{'ratio':>8}{'checks':>8}    {columns} | {columns}")
        for path in paths:
            row = measure(path, options.fenceline, options.level, options.runs)
            times = f"{row.check_seconds:>9.3f}{row.fix_seconds:>9.3f}{row.ratio:>8.1f}{row.checks:>8}"
            print(f"{row.name:<24}{times}    {row.original} | {row.repaired}  {row.verdict}", flush=True)
            rows.append(row)
    except (Failure, OSError, UnicodeError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    summarise(rows)
    return 0 if all(row.verdict == "verified" for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
