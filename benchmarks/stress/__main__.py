"""Run the parts of every module in this folder."""

from benchmarks.stress import study

if __name__ == "__main__":
    study.main(__package__)
