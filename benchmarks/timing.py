"""Time our work, and that of R's quantreg."""

import tempfile
import tracemalloc
from pathlib import Path
from time import perf_counter

import numpy as np

from benchmarks import r

R_METHODS = {
    "br": "for (tau in taus) rq.fit.br(x, y, tau)",
    "br process": "rq.fit.br(x, y, -1)",
    "fn": "for (tau in taus) rq.fit.fnb(x, y, tau)",
    "pfn": "for (tau in taus) rq.fit.pfn(x, y, tau)",
    "pfnb": "rq.fit.pfnb(x, y, taus)",
}

R_TIMER = """
suppressMessages(library(quantreg)); options(warn = -1)
shape <- c({n}, {k} + 1, {count})
data <- array(readBin("{path}", "double", prod(shape)), shape, list(NULL, 0:{k}, NULL))
problems <- lapply(1:{count}, function(i) list(x = data[, 1:{k}, i], y = data[, {k} + 1, i]))
taus <- c({taus}); best <- Inf; spent <- 0
while (spent < 1) {{
    started <- as.numeric(Sys.time())
    for (problem in problems) with(problem, {call})
    took <- as.numeric(Sys.time()) - started
    best <- min(best, took); spent <- spent + took
}}
cat(best / {count})
"""


def seconds(*works, rounds=5):
    """Each piece of work's best time. They take turns, so that noise hits all alike."""
    best = np.full(len(works), np.inf)
    for _ in range(rounds):
        for j, work in enumerate(works):
            started = perf_counter()
            work()
            best[j] = min(best[j], perf_counter() - started)
    return best


def quantreg(regression, quantiles, methods):
    """The fastest of these methods of R's quantreg, and its time for one problem.

    Short problems are timed in batches that last about as long as ours. On a shared
    machine, the best of many short timings would flatter whoever had the shortest.
    """
    problems, k, n = regression.x.shape
    count, times = min(problems, max(5000 // n, 1)), {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data")
        np.hstack([regression.x[:count], regression.response[:count, None]]).tofile(
            path
        )
        for method in methods:
            settings = {
                "path": path.as_posix(),
                "k": k,
                "n": n,
                "count": count,
                "call": R_METHODS[method],
            }
            printed = r.run(
                R_TIMER.format(taus=", ".join(map(str, quantiles)), **settings)
            )
            if printed:
                times[method] = float(printed)
    if not times:
        print(f"R's quantreg is absent, or did not finish. On Debian: {r.INSTALL}")
    return min(times.items(), key=lambda item: item[1], default=("none", np.nan))


def comparison(ours, method, theirs):
    return {
        "ours (ms)": 1e3 * ours,
        "peer": method,
        "peer (ms)": 1e3 * theirs,
        "times faster": f"{theirs / ours:,.1f}",
    }


def peak_megabytes(work):
    """The most memory that the work holds at once; numba's arrays are traced too."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6
