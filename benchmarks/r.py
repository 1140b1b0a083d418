"""Run R, for its data sets and as a peer."""

import io
import shutil
import subprocess

import pandas as pd

INSTALL = "apt-get install r-base-core r-cran-quantreg r-cran-urca"


def run(code, timeout=120):
    """What the code prints, or None if R is absent, fails or runs out of time."""
    if shutil.which("Rscript") is None:
        return None
    try:
        done = subprocess.run(
            ["Rscript", "-"],
            input=code,
            capture_output=True,
            text=True,
            timeout=timeout,
        )
    except subprocess.TimeoutExpired:
        return None
    return done.stdout if done.returncode == 0 else None


def dataset(name, package):
    """One of R's data sets, or None after saying how to get it."""
    text = run(
        f'data({name}, package="{package}"); write.csv(data.frame({name}), row.names=FALSE)'
    )
    if text is None:
        print(f"Skipped: this needs {name} from R's {package}. On Debian: {INSTALL}")
        return None
    return pd.read_csv(io.StringIO(text))
