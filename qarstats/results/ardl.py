"""The results of `QuantileARDL`: what they add to `QARResults`, and what they change."""

from qarstats.results.long_run import slopes
from qarstats.results.results import QARResults, property_of_fit


class QuantileARDLResults(QARResults):
    """`QARResults` with the long run: its slopes, and the tests of whether there is one."""

    adjustment = property_of_fit(slopes.adjustment)
    long_run = property_of_fit(slopes.long_run)
    equilibrium_error = property_of_fit(slopes.equilibrium_error)
