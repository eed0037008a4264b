#!/usr/bin/env python3
"""Time petrival on some files, whole process, beside any other command.

Example:
  benches/compare.py big.net --ours 'classes {} --threads 1' --ours 'classes {}' --peer 'tina -W -q {}'

`{}` stands for the file, and `{stem}` for its name without folder or extension.
"""

import argparse
import os
import shlex
import statistics
import subprocess
import time
from pathlib import Path


def measure(words: list[str]) -> tuple[float, float, int]:
    """The seconds, the peak resident MB and the exit status of one run."""
    start = time.perf_counter()
    child = subprocess.Popen(words, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    unit = 1 if os.uname().sysname == "Darwin" else 1024
    return time.perf_counter() - start, usage.ru_maxrss * unit / 1e6, child.returncode


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--binary", default=Path(__file__).parent.parent / "target/release/petrival")
    parser.add_argument("--ours", action="append", help="arguments for petrival (repeatable; default: classes {})")
    parser.add_argument("--peer", action="append", default=[], help="a whole command (repeatable)")
    parser.add_argument("--runs", type=int, default=5)
    options = parser.parse_args()
    commands = [(ours, [str(options.binary), *shlex.split(ours)]) for ours in options.ours or ["classes {}"]]
    commands += [(peer, shlex.split(peer)) for peer in options.peer]
    print("| file | command | median s | peak MB | times the first | exit |\n|---|---|---|---|---|---|")
    for file in options.files:
        first = None
        for label, words in commands:
            words = [word.replace("{stem}", file.stem).replace("{}", str(file)) for word in words]
            seconds, sizes, statuses = zip(*(measure(words) for _ in range(options.runs)), strict=True)
            median = statistics.median(seconds)
            first = first or median
            figures = f"{median:.3f} | {max(sizes):.0f} | {median / first:.1f} | {statuses[-1]}"
            print(f"| {file.name} | `{label}` | {figures} |", flush=True)


if __name__ == "__main__":
    main()
