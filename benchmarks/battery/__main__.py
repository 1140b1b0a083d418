"""The size and power of every public test and interval, under every ordinary trait."""

import argparse
import sys

from benchmarks.battery import quick, report, run
from benchmarks.battery.entry import all_entries
from benchmarks.battery.traits import TRAITS


def options():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("names", nargs="*", help="entries or whole jobs; by default all")
    add("--traits", nargs="+", choices=TRAITS, default=list(TRAITS))
    add("--samples", type=int, help="instead of each entry's own number")
    add("--jobs", type=int, default=1, help="the number of processes")
    add("--fresh", action="store_true", help="ignore the saved verdicts")
    add("--saved", action="store_true", help="report the saved verdicts, and run none")
    add("--figure", action="store_true", help="redraw the manual's figure")
    add("--quick", action="store_true", help="fail if a size is far too large")
    return parser.parse_args()


def chosen(names):
    entries = all_entries()
    known = {name for entry in entries for name in (entry.name, entry.job)}
    if unknown := set(names) - known:
        sys.exit(f"There is no {', '.join(unknown)}. Choose from {sorted(known)}.")
    return [e for e in entries if not names or {e.name, e.job} & {*names}]


def main():
    given = options()
    if given.figure and (given.saved or given.names):
        sys.exit("The figure needs every entry, brought up to date.")
    entries = chosen(given.names)
    if given.quick:
        failures = [(entry.name, quick.failure(entry)) for entry in entries]
        sys.exit("\n".join(f"{name}: {why}" for name, why in failures if why) or 0)
    records = [run.Record(entry) for entry in entries]
    if given.fresh:
        for record in records:
            record.clear()
    if not given.saved:
        run.complete(records, given.traits, given.samples, given.jobs)
    cells = report.table(records, given.traits)
    report.print_tables(records, cells)
    if given.figure:
        report.draw(cells)


if __name__ == "__main__":
    main()
