#!/usr/bin/env python3
"""Feeds fenceline seeded mutants of .ll, .bc, .core, .litmus and .spec files, and counts how each run ends.

A run that panics, dies of a signal or hangs is a failure. Its input is kept, and the exit status is 1.
"""

import argparse
import os
import random
import re
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from recall import ROOT

KINDS = ["ll", "bc", "core", "litmus", "spec"]
EXAMPLES = ["message_passing", "message_passing_fixed", "deadlock", "use_after_free", "assertion", "hang"]
NUMBERS = [0, 1, -1, 3, 7, 64, 65, 129, 255, 4096, 2**31 - 1, 2**31, 2**32, 2**63 - 1, 2**63, 2**64 - 1, 10**30]
PROGRAM_COMMANDS = [
    ["check", "--jobs=1", "--timeout=1"],
    ["check", "--jobs=1", "--timeout=1", "--format=sarif"],
    ["fix", "--jobs=1", "--timeout=1"],
    ["lint", "--explain"],
    ["lower", "--simplified"],
]
LITMUS_COMMANDS = [["litmus", f"--model={model}"] for model in ("rc20", "rc11", "sc", "c11")]
HANG_SECONDS = 30


@dataclass
class Sample:
    data: bytes
    commands: list[list[str]]


def spec_sample(program: Path, folder: Path) -> Sample:
    module = str(folder / f"{program.stem}.bc")
    subprocess.run(["clang-22", "-g", "-c", "-emit-llvm", "-o", module, str(program)], check=True)
    return Sample(program.with_suffix(".spec").read_bytes(), [["prove", module, "--timeout=5", "--spec"]])


def originals(kind: str, folder: Path) -> list[Sample]:
    if kind == "spec":
        return [spec_sample(program, folder) for program in sorted((ROOT / "testdata/proofs").rglob("*.c"))]
    if kind in ("core", "litmus"):
        commands = LITMUS_COMMANDS if kind == "litmus" else PROGRAM_COMMANDS
        return [Sample(path.read_bytes(), commands) for path in sorted((ROOT / "testdata" / kind).rglob(f"*.{kind}"))]
    modules = []
    for name in EXAMPLES:
        for flags in (["-g"], ["-O2"], ["-g", "-O2"]):
            output = folder / f"original.{kind}"
            command = ["clang-22", *flags, "-S" if kind == "ll" else "-c", "-emit-llvm", "-o", str(output)]
            # The folder's name would shift every byte after it, and so change what a seed does.
            subprocess.run([*command, "-fdebug-compilation-dir=.", f"{name}.c"], cwd=ROOT / "testdata/examples", check=True)
            modules.append(Sample(output.read_bytes(), PROGRAM_COMMANDS))
    return modules


def damage_bytes(data: bytes, rng: random.Random) -> bytes:
    at, length = rng.randrange(len(data)), rng.choice([1, 1, 2, 4, 32])
    match rng.randrange(8):
        case 0:
            return data[:at] + data[at + length :]
        case 1:
            return data[:at] + rng.randbytes(length) + data[at + length :]
        case 2:
            return data[:at] + data[at : at + length] * rng.choice([2, 2, 5000]) + data[at + length :]
        case _:
            return data[:at] + bytes([data[at] ^ 1 << rng.randrange(8)]) + data[at + 1 :]


def damage_text(data: bytes, rng: random.Random) -> bytes:
    """Most of these changes still parse, and so reach the engines."""
    pattern = rng.choice([rb"\b\d+\b", rb"\b\d+\b", rb"[%@!]\w+", rb"\b[a-z_]\w*", rb"\bi\d+\b", rb".+\n"])
    found = list(re.finditer(pattern, data))
    if not found or rng.randrange(6) == 0:
        return damage_bytes(data, rng)
    victim = rng.choice(found)
    new = str(rng.choice(NUMBERS)).encode() if victim[0].isdigit() else rng.choice(found)[0]
    if victim[0].endswith(b"\n"):
        new = rng.choice([b"", new, new + victim[0]])
    return data[: victim.start()] + new + data[victim.end() :]


def attempt(fenceline: str, kind: str, samples: list[Sample], folder: Path, seed: int) -> str:
    rng = random.Random(f"{kind} {seed}")
    sample = rng.choice(samples)
    data = sample.data
    for _ in range(rng.choice([1, 1, 1, 2, 4])):
        data = (damage_bytes if kind == "bc" else damage_text)(data, rng) or b" "
    path = folder / f"{seed}.{kind}"
    path.write_bytes(data)
    command = rng.choice(sample.commands)
    try:
        done = subprocess.run([fenceline, *command, str(path)], capture_output=True, timeout=HANG_SECONDS, check=False)
        is_sound = done.returncode in range(4) and b"panicked at" not in done.stderr
        outcome, said = f"exit {done.returncode}", done.stderr[:300].decode(errors="replace")
    except subprocess.TimeoutExpired:
        is_sound, outcome, said = False, "hang", ""
    path.unlink()
    if is_sound:
        return outcome
    kept = ROOT / "target/mutants" / path.name
    kept.parent.mkdir(parents=True, exist_ok=True)
    kept.write_bytes(data)
    print(f"{outcome}: fenceline {' '.join(command)} {kept}\n{said}", flush=True)
    return "FAILED"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fenceline", default=str(ROOT / "target/release/fenceline"), metavar="PATH")
    parser.add_argument("--kind", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--count", type=int, default=10_000, metavar="N", help="mutants of each kind")
    parser.add_argument("--first-seed", type=int, default=0, metavar="N")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), metavar="N")
    options = parser.parse_args()
    failures = 0
    with tempfile.TemporaryDirectory() as name, ThreadPoolExecutor(options.jobs) as pool:
        for kind in options.kind:
            run = partial(attempt, options.fenceline, kind, originals(kind, Path(name)), Path(name))
            outcomes = Counter(pool.map(run, range(options.first_seed, options.first_seed + options.count)))
            print(f".{kind}: " + ", ".join(f"{count} {it}" for it, count in sorted(outcomes.items())), flush=True)
            failures += outcomes["FAILED"]
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
