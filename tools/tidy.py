"""Runs clang-tidy on source files, except those that passed before with the same preprocessed text."""

import argparse
import hashlib
import json
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


@dataclass(frozen=True)
class Unit:
    """One entry of compile_commands.json."""

    file: Path
    directory: str
    flags: list[str]


def read_units(build: Path) -> list[Unit]:
    units = []
    for entry in json.loads((build / "compile_commands.json").read_text()):
        # Between the compiler and "-o OBJECT -c SOURCE". clang cannot read GCC's precompiled header.
        words = shlex.split(entry["command"])
        flags = words[1 : words.index("-o")]
        for position, flag in enumerate(flags):
            if flag.endswith("cmake_pch.hxx"):
                del flags[position - 1 : position + 1]
                break
        units.append(Unit(Path(entry["file"]).resolve(), entry["directory"], flags))
    return units


def fingerprint(unit: Unit, setup: bytes) -> str | None:
    """The same in every clone. Comments and macros count, since checks read them."""
    command = ["clang++", *unit.flags, "-E", "-C", "-dD", "-w", str(unit.file)]
    result = subprocess.run(command, cwd=unit.directory, capture_output=True, check=False)
    if result.returncode != 0:
        return None
    text = setup + shlex.join(unit.flags).encode() + result.stdout
    return hashlib.sha256(text.replace(bytes(ROOT), b"")).hexdigest()


def check(unit: Unit, cache: Path, setup: bytes) -> bool:
    name = fingerprint(unit, setup)
    if name and (cache / name).exists():
        return True
    command = ["clang-tidy", "--quiet", str(unit.file), "--", *unit.flags]
    result = subprocess.run(command, cwd=unit.directory, capture_output=True, text=True, check=False)
    passed = result.returncode == 0
    print(f"clang-tidy {unit.file.relative_to(ROOT)}", flush=True)
    if not passed:
        print(result.stdout + result.stderr, flush=True)
    elif name:
        (cache / name).touch()
    return passed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, required=True, help="the folder of compile_commands.json")
    parser.add_argument("--cache", type=Path, required=True, help="where passes are remembered")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("files", type=Path, nargs="+", help="headers are checked through the sources that use them")
    args = parser.parse_args()

    wanted = {file.resolve() for file in args.files}
    units = [unit for unit in read_units(args.build) if unit.file in wanted]
    version = subprocess.check_output(["clang-tidy", "--version"])
    setup = version.partition(b"Host CPU")[0] + (ROOT / ".clang-tidy").read_bytes()
    args.cache.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(args.jobs) as pool:
        passed = list(pool.map(lambda unit: check(unit, args.cache, setup), units))
    print(f"clang-tidy: {sum(passed)} of {len(passed)} sources are clean")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
