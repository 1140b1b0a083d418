"""Record what every public call gives, and show what differs between two commits.

``python -m benchmarks.record OLD [NEW]`` compares two commits, or one with the working
tree, and fails if they differ. A recording holds the seeded numbers, the printed text,
what the figures draw, the warnings and the refusals, on a dozen specifications. It is
kept under a hash of the source, and so is made once. A new method is found by itself;
if it needs arguments, give them in `ARGUMENTS`.
"""

import argparse
import difflib
import hashlib
import inspect
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.text import Text

ROOT = Path(__file__).parents[1]
KEPT = Path(os.environ.get("QARSTATS_RECORDS", ROOT / "benchmarks/.runs/records"))
SEEDED = {"reps": 39, "rng": 0, "n_jobs": 1, "progress": False}
"""For every call that takes them."""
LEFT_OUT = ("append", "apply", "initialize", "load", "model", "remove_data", "save")
ARGUMENTS = {
    "adaptive_test": [{}, {"use_skewness": True}, {"method": "asymptotic"}],
    "asymmetry_test": [{}, {"null": "location-scale"}, {"method": "asymptotic"}],
    "backtest": [{"start": -16}, {"start": -16, "steps": 2, "method": "direct"}],
    "causality_test": [{"name": "x"}],
    "cdf": [{"x": 1.0}],
    "cointegration_test": [{}, {"method": "asymptotic"}, {"method": "bootstrap-iid"}],
    "contributions": [{"q": 0.25}],
    "direct": [{"steps": 2}],
    "el_test": [{"value": 0.9}],
    "equality_test": [{}, {"method": "asymptotic"}],
    "get_forecast": [{"steps": 2}, {"steps": 2, "method": "direct"}],
    "impulse_response": [
        {"steps": 4},
        {"steps": 4, "by": "sign"},
        {"steps": 4, "by": "quantile"},
        {"steps": 4, "impulse": "x"},
    ],
    "ks_test": [{}, {"statistic": "coefficient"}, {"method": "asymptotic"}],
    "local_power": [{"c": 7}],
    "ols_test": [{}, {"statistic": "coefficient"}, {"method": "asymptotic"}],
    "pdf": [{"x": 1.0}],
    "plot_forecast": [{"steps": 2}],
    "plot_local_power": [{"c": (0, 7)}],
    "plot_rolling_persistence": [{"window": 90}],
    "quantile": [{"q": 0.25}],
    "rolling_persistence": [{"window": 90}],
    "simulate": [{"steps": 3}],
    "sup_wald_test": [{"r_matrix": "const = 0"}],
    "t_test": [{"r_matrix": "const = 0"}],
    "unit_root_test": [{}, {"statistic": "coefficient"}, {"method": "asymptotic"}],
    "wald_test": [{"r_matrix": "const = 0"}],
}
"""The calls of a method, where there is more to try than its defaults."""


def sample():
    """Quarterly series: y follows the walk x, and the rest have one trait each."""
    rng = np.random.default_rng(0)
    x, walk, noise, other = rng.standard_t(5, (4, 100))
    data = {
        "x": x.cumsum(),
        "y": x.cumsum() + np.convolve(noise, 0.6 ** np.arange(20))[:100],
        "walk": walk.cumsum(),
        "noisy": walk.cumsum() + 2 * noise,
        "resting": (np.round(walk) * (other > 0.3)).cumsum(),
        "gaps": np.where(np.isin(np.arange(100), [40, 41]), np.nan, other.cumsum()),
        "late": np.arange(100) // 60,
    }
    return pd.DataFrame(data, pd.period_range("1995Q1", periods=100, freq="Q"))


def specifications(qarstats, data):
    ar, ardl = qarstats.QuantileAR, qarstats.QuantileARDL
    waves, breaks = qarstats.Fourier(), qarstats.Breaks(1)
    return {
        "plain": lambda: ar(data.walk),
        "array": lambda: ar(data.noisy.to_numpy(), trend="ct"),
        "resting": lambda: ar(data.resting, lags=2),
        "gaps": lambda: ar(data.gaps, lags=2, seasonal=True, missing="drop"),
        "breaks": lambda: ar(data.walk, lags=1, terms=[breaks]),
        "formula": lambda: ar.from_formula("y ~ lag(x) + late", data, lags=2),
        "nonlinear": lambda: ar.from_formula("y ~ I(abs(lag(y)))", data, lags=1),
        "covariate": lambda: qarstats.CovariateQAR(data.y, data.x.diff().fillna(0)),
        "fourier": lambda: qarstats.FourierQAR(data.walk, lags=2),
        "random": lambda: qarstats.RandomCoefQAR(data.y.diff().dropna(), lags=1),
        "ardl": lambda: ardl(data.y, data.x),
        "ardl_resting": lambda: ardl(data.resting, data.x, trend="ct"),
        "ardl_two": lambda: ardl(
            data.y, data[["x", "walk"]], lags=2, fixed=data.late, terms=[waves]
        ),
    }


def drawn(figure):
    """A figure's words, and a checksum of each line and area."""
    lines = [text.get_text() for text in figure.findobj(Text) if text.get_text()]
    for ax in figure.axes:
        shapes = [line.get_xydata() for line in ax.lines]
        shapes += [path.vertices for c in ax.collections for path in c.get_paths()]
        lines += [f"{len(s)} points, sum {np.nansum(s):.8g}" for s in shapes]
    plt.close(figure)
    return "\n".join(lines)


def text_of(value):
    if isinstance(value, pd.DataFrame | pd.Series):
        return value.to_csv(float_format="%.9g")
    if isinstance(value, np.ndarray):
        return np.array2string(value, precision=9, threshold=10_000)
    if isinstance(value, float):
        return f"{value:.9g}"
    if hasattr(value, "figure"):
        return drawn(value.figure)
    return re.sub(r"<.+? at 0x\w+>", "<object>", str(value))


class Recording(dict):
    """The text of each call, by its name."""

    def add(self, name, call, /, *arguments, **options):
        """Record a call, and return its value, or None if it is refused."""
        value = None
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                value = call(*arguments, **options)
                text = text_of(value)
            except Exception as error:
                text = f"{type(error).__name__}: {error}"
        said = {f"{w.category.__name__}: {w.message}" for w in caught}
        self[name] = "\n".join([*sorted(said), text])
        return value

    def explore(self, name, owner, figures):
        """Record every public member, and those of the outcomes that they return."""
        for member in dir(owner):
            is_figure = member.startswith("plot")
            if member[0] == "_" or member in LEFT_OUT or (is_figure and not figures):
                continue
            if not inspect.isfunction(getattr(type(owner), member, None)):
                self.add(f"{name}.{member}", getattr, owner, member)
                continue
            method = getattr(owner, member)
            takes = inspect.signature(method).parameters
            seeded = {k: v for k, v in SEEDED.items() if k in takes}
            if "options" in takes and is_figure:
                seeded = {"reps": SEEDED["reps"], "rng": 0}
            for given in ARGUMENTS.get(member, [{}]):
                shown = ", ".join(f"{k}={v!r}" for k, v in given.items())
                call = f"{name}.{member}({shown})"
                value = self.add(call, method, **given, **seeded)
                if type(value).__module__.startswith("qarstats") and hasattr(
                    value, "to_frame"
                ):
                    self.explore(call, value, figures)


def record():
    import qarstats  # the tree that PYTHONPATH names

    plt.switch_backend("agg")
    data, recording = sample(), Recording()
    for name, model in specifications(qarstats, data).items():
        results = recording.add(name, lambda m=model: m().fit([0.25, 0.5, 0.75]))
        if results is not None:
            recording.explore(name, results, figures=name in ("plain", "ardl"))
            recording.add(f"{name}[0.5].bse", lambda r=results: r[0.5].bse)
    many = data[["walk", "noisy", "resting", "y"]]
    for call in (qarstats.unit_root_table, qarstats.panel_unit_root_test):
        outcome = recording.add(call.__name__, call, many, **SEEDED)
        recording.explore(call.__name__, outcome, figures=True)
    return recording


def recording_of(commit, script=__file__):
    """What a script writes on the source of a commit, or of the working tree (None)."""
    with tempfile.TemporaryDirectory() as folder:
        root = ROOT
        if commit:
            root, archive = Path(folder), ["git", "archive", commit, "qarstats"]
            files = subprocess.check_output(archive, cwd=ROOT)
            subprocess.run(["tar", "-x"], input=files, cwd=root, check=True)
            for compiled in ROOT.glob("qarstats/**/__pycache__"):  # checked when read
                if (root / compiled.parent.relative_to(ROOT)).exists():
                    shutil.copytree(compiled, root / compiled.relative_to(ROOT))
        sources = [Path(script), *sorted(root.glob("qarstats/**/*.py"))]
        key = hashlib.sha256(b"".join(map(Path.read_bytes, sources))).hexdigest()
        path = KEPT / f"{key[:16]}.json"
        if not path.exists():
            KEPT.mkdir(parents=True, exist_ok=True)
            command = [sys.executable, "-P", script, "--write", str(path)]
            subprocess.run(
                command, env=os.environ | {"PYTHONPATH": str(root)}, check=True
            )
    return json.loads(path.read_text())


def compare(old, new, lines):
    """Print the first lines of each difference, and return how many calls differ."""
    changed = [name for name in old | new if old.get(name) != new.get(name)]
    for name in changed:
        texts = (each.get(name, "(no such call)").splitlines() for each in (old, new))
        difference = list(difflib.unified_diff(*texts, n=0, lineterm=""))[3:]
        print(name, *difference[:lines], sep="\n    ")
    print(f"{len(changed)} of {len(old | new)} calls differ.")
    return len(changed)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("old", nargs="?", default="HEAD", help="a commit")
    parser.add_argument("new", nargs="?", help="by default the working tree")
    parser.add_argument("--lines", type=int, default=6, help="of each difference")
    parser.add_argument("--write", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.write:
        options.write.write_text(json.dumps(record(), indent=0))
    else:
        recordings = recording_of(options.old), recording_of(options.new)
        sys.exit(compare(*recordings, options.lines) > 0)
