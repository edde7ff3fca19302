"""Runs clang-tidy on source files, except those that passed before with the same preprocessed text.

Most of its time goes into library headers, so files with the same flags are read together where their names do not
clash. A batch that does not compile is checked again file by file.
"""

import argparse
import hashlib
import json
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# The name in a declaration at the left margin, unless it is qualified or a macro.
DECLARED = re.compile(
    r"^(?![A-Z_]+\(|namespace|template|static_assert)\w[^(={;\n]*?\s(\w+)(?:\(| =| ?\{| :|;|\[)", re.MULTILINE
)


@dataclass
class Batch:
    directory: str
    flags: list[str]
    files: list[Path]
    names: set[str] = field(default_factory=set)


def read_batches(build: Path, wanted: set[Path]) -> list[Batch]:
    batches: list[Batch] = []
    for entry in json.loads((build / "compile_commands.json").read_text()):
        file = Path(entry["file"]).resolve()
        if file not in wanted:
            continue
        # Between the compiler and "-o OBJECT -c SOURCE". clang cannot read GCC's precompiled header.
        words = shlex.split(entry["command"])
        flags = words[1 : words.index("-o")]
        for position, flag in enumerate(flags):
            if flag.endswith("cmake_pch.hxx"):
                del flags[position - 1 : position + 1]
                break
        text = file.read_text()
        names = set(DECLARED.findall(text))
        if "foreach_target.h" in text:  # It includes itself once for each instruction set.
            batches.append(Batch(entry["directory"], [*flags, "-DOMNIBODY_ALONE"], [file]))
            continue
        batch = next((b for b in batches if b.flags == flags and not b.names & names), None)
        if batch is None:
            batches.append(batch := Batch(entry["directory"], flags, []))
        batch.files.append(file)
        batch.names |= names
    return batches


def command_tail(batch: Batch) -> list[str]:
    """The compiler's flags; all files but the last are included ahead of it."""
    return [*batch.flags, *(word for file in batch.files[:-1] for word in ("-include", str(file)))]


def fingerprint(batch: Batch, setup: bytes) -> str | None:
    """The same in every clone. Comments and macros count, since checks read them."""
    command = ["clang++", *command_tail(batch), "-E", "-C", "-dD", "-w", str(batch.files[-1])]
    result = subprocess.run(command, cwd=batch.directory, capture_output=True, check=False)
    if result.returncode != 0:
        return None
    text = setup + shlex.join(batch.flags).encode() + result.stdout
    return hashlib.sha256(text.replace(bytes(ROOT), b"")).hexdigest()


def check(batch: Batch, cache: Path, setup: bytes) -> int:
    """The number of files that fail."""
    name = fingerprint(batch, setup)
    if name and (cache / name).exists():
        return 0
    command = ["clang-tidy", "--quiet", str(batch.files[-1]), "--", *command_tail(batch)]
    result = subprocess.run(command, cwd=batch.directory, capture_output=True, text=True, check=False)
    print("clang-tidy", *(file.relative_to(ROOT) for file in batch.files), flush=True)
    failures = 0
    if "[clang-diagnostic-" in result.stdout and len(batch.files) > 1:
        failures = sum(check(Batch(batch.directory, batch.flags, [file]), cache, setup) for file in batch.files)
    elif result.returncode != 0:
        print(result.stdout + result.stderr, flush=True)
        failures = len(batch.files)
    if name and failures == 0:
        (cache / name).touch()
    return failures


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, required=True, help="the folder of compile_commands.json")
    parser.add_argument("--cache", type=Path, required=True, help="where passes are remembered")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("files", type=Path, nargs="+", help="headers are checked through the sources that use them")
    args = parser.parse_args()

    batches = read_batches(args.build, {file.resolve() for file in args.files})
    version = subprocess.check_output(["clang-tidy", "--version"])
    setup = version.partition(b"Host CPU")[0] + (ROOT / ".clang-tidy").read_bytes()
    args.cache.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(args.jobs) as pool:
        failures = sum(pool.map(lambda batch: check(batch, args.cache, setup), batches))
    total = sum(len(batch.files) for batch in batches)
    print(f"clang-tidy: {total - failures} of {total} sources are clean")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
