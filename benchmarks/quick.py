"""Run every simulation in quick mode. One that leaves its bounds fails the run."""

import pkgutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from os import cpu_count
from pathlib import Path

FOLDER = Path(__file__).parent
LEFT_OUT = ("quick", "speed")


def studies():
    yield "battery"  # the longest goes first
    for module in pkgutil.iter_modules([FOLDER]):
        source = FOLDER / f"{module.name}{'/__main__' * module.ispkg}.py"
        if module.name not in LEFT_OUT and "study.main(" in source.read_text("utf-8"):
            yield module.name


def passes(name):
    command = [sys.executable, "-m", f"benchmarks.{name}", "--quick"]
    started = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True)
    verdict = f"failed\n{done.stdout}{done.stderr}" if done.returncode else "passed"
    print(f"{name} ({time.perf_counter() - started:.0f} s): {verdict}", flush=True)
    return not done.returncode


if __name__ == "__main__":
    with ThreadPoolExecutor(cpu_count()) as pool:
        sys.exit(not all(list(pool.map(passes, studies()))))
