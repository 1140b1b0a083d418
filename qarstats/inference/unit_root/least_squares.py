"""The least-squares unit-root test: Dickey and Fuller's, with the design's own terms."""

from dataclasses import dataclass

import numpy as np

from qarstats._typing import Alternative, Floats, Kernel, Method, Statistic
from qarstats.bootstrap.engine import Resampling
from qarstats.bootstrap.limit import LongRun
from qarstats.bootstrap.runner import Description, Test, Verdict, run
from qarstats.inference.unit_root import asymptotics
from qarstats.inference.unit_root.quantile import STATISTICS, describe_common_root
from qarstats.regression.design import Design
from qarstats.regression.regression import Regression, least_squares_statistic


@dataclass(frozen=True)
class LeastSquaresTest(Test):
    statistic: Statistic = "t"
    alternative: Alternative = "less"
    kernel: Kernel = asymptotics.KERNEL
    variant: str = "ADF"
    """The name that the test has with these terms."""

    @property
    def tail(self) -> Alternative:
        return self.alternative

    def statistics(self, regression: Regression) -> Floats:
        return least_squares_statistic(regression, self.statistic)

    def approximate(
        self, design: Design, method: Method, resampling: Resampling
    ) -> Verdict:
        if method == "moments":  # least squares has no quantile regression to spare
            return run(design, [self], "iid-bootstrap", resampling)[0]
        long_run = LongRun(design, self.kernel)
        return asymptotics.verdict(
            design,
            self.statistics(design.observed)[0],
            np.array([long_run.rho]),
            None if self.statistic == "t" else np.array([1.0 / long_run.ratio]),
            self.alternative,
        )

    def rho_squared(self, design: Design) -> float:
        """Hansen's (1995) ρ², which is 1 without covariates."""
        return LongRun(design, self.kernel).rho ** 2 if design.offsets else 1.0

    def describe(self, design: Design) -> Description:
        note = f"Hansen's rho^2 is {self.rho_squared(design):.3f}."
        return describe_common_root(
            design,
            f"Least-squares unit-root test ({self.variant}), "
            f"{STATISTICS[self.statistic]}",
            "ADF",
            self.alternative,
            (note,) if design.offsets else (),
        )
