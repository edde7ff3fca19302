"""Runs benchmark programs, and prints the CPU time of each TOPIC/baseline over that of TOPIC/omnibody."""

import argparse
import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

MILLISECONDS = {"ns": 1e-6, "us": 1e-3, "ms": 1.0, "s": 1e3}
# Every other number in a result is one of the benchmark's own counters.
STANDARD_NUMBERS = {
    "family_index",
    "per_family_instance_index",
    "repetitions",
    "repetition_index",
    "threads",
    "iterations",
    "real_time",
    "cpu_time",
}


@dataclass(frozen=True)
class Result:
    cpu_ms: float | None  # None where the benchmark was skipped.
    notes: str


def parse(entry: dict[str, Any]) -> Result:
    if entry.get("error_occurred"):
        return Result(None, entry["error_message"])
    counters = [
        f"{key}={value:.5g}"
        for key, value in entry.items()
        if key not in STANDARD_NUMBERS and isinstance(value, int | float)
    ]
    return Result(entry["cpu_time"] * MILLISECONDS[entry["time_unit"]], " ".join([*counters, entry.get("label", "")]))


def run(program: Path, pattern: str) -> dict[str, Result]:
    print(f"running {program.name}", file=sys.stderr, flush=True)
    with tempfile.NamedTemporaryFile() as output:
        command = [str(program), f"--benchmark_filter={pattern}", f"--benchmark_out={output.name}"]
        finished = subprocess.run(command, capture_output=True, text=True, check=False)
        if finished.returncode != 0:
            sys.exit(f"{program} failed:\n{finished.stdout}{finished.stderr}")
        entries = json.loads(output.read() or "{}").get("benchmarks", [])
    # A fixed count of iterations is appended to the name, and differs between the two sides.
    return {entry["name"].partition("/iterations:")[0]: parse(entry) for entry in entries}


def ratio(name: str, results: dict[str, Result]) -> str:
    ours, baseline = results[name], results.get(name.replace("/omnibody", "/baseline"))
    if "/omnibody" in name and ours.cpu_ms and baseline and baseline.cpu_ms:
        return f"{baseline.cpu_ms / ours.cpu_ms:.1f}x"
    return ""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--filter", default=".", help="a regular expression for the benchmarks' names")
    parser.add_argument("programs", type=Path, nargs="+")
    args = parser.parse_args()

    results: dict[str, Result] = {}
    for program in args.programs:
        results |= run(program, args.filter)
    if not results:
        sys.exit(f"no benchmark matches {args.filter}")
    width = max(map(len, results))
    print(f"{'':{width}}  {'CPU ms':>10}  {'ratio':>7}  counters")
    for name, result in sorted(results.items()):
        time = "skipped" if result.cpu_ms is None else f"{result.cpu_ms:.4g}"
        print(f"{name:{width}}  {time:>10}  {ratio(name, results):>7}  {result.notes}".rstrip())
    return 0


if __name__ == "__main__":
    sys.exit(main())
