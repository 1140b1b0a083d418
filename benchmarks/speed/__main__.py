"""Run the parts of every module in this folder."""

import warnings

from threadpoolctl import threadpool_limits

from benchmarks.speed import study

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        study.main(__package__)
