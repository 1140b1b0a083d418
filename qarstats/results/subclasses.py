"""The results of two models, under their own names."""

from qarstats._cached import cached_property
from qarstats.results import random_coefficient
from qarstats.results.results import QARResults, of_fit


class FourierQARResults(QARResults):
    """The `QARResults` of `FourierQAR`."""


class RandomCoefQARResults(QARResults):
    """`QARResults` with the fitted random-coefficient process."""

    process = cached_property(of_fit(random_coefficient.process))
    coefficient_moments = property(of_fit(random_coefficient.coefficient_moments))
