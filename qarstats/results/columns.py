"""What statsmodels' ``summary_col`` needs to give each quantile a column."""

import copy

from qarstats._warnings import calling_module
from qarstats.core.fit import Fit, Model


class Heading(str):
    """Equal to the response's name, but ``str`` adds the quantile."""

    text = ""

    def __str__(self) -> str:
        return self.text

    def __format__(self, spec: str) -> str:
        return format(super().__str__(), spec)


def is_headed(model: Model) -> bool:
    return isinstance(model.data.ynames, Heading)


def headed(model: Model, fit: Fit) -> Model:
    """A twin of the model, since ``summary_col`` asks the model for a column's heading."""
    heading = Heading(fit.response)
    heading.text = fit.response
    if fit.estimates.scalar:
        heading.text += f" q={fit.quantiles[0]:g}"
    data = copy.copy(model.data)
    for name, value in vars(model.data).items():
        if isinstance(value, dict):  # the cache in which statsmodels keeps the name
            setattr(data, name, value.copy())
    data.ynames = heading
    twin = object.__new__(type(model))
    vars(twin).update(vars(model), data=data)
    return twin


def refuse_summary_col() -> None:
    """Give a hint if ``summary_col`` or stargazer calls, ahead of an error about shapes."""
    caller = calling_module()
    if caller.startswith("stargazer."):
        raise ValueError(
            "Stargazer takes one quantile a column, but these results hold several. "
            "Pass [ResultsWrapper(each) for each in results]."
        )
    if caller == "statsmodels.iolib.summary2":
        raise ValueError(
            "summary_col takes one quantile a column, but these results hold several. "
            "Pass list(results), or [results[0.1], results[0.5]]."
        )
