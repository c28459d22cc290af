"""Saying what to write instead, when a test is given a keyword out of a lifelines habit."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def explains_keywords(test: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    known = inspect.signature(test).parameters
    hints = {
        "t_0": "To end the comparison then, pass window=(None, t_0)."
        if "window" in known
        else "It has no window either, so censor the rows at that time.",
        "weightings": "Weights over time belong to logrank_trend_test.",
        "strata": "To compare groups within strata, use logrank_order_test.",
    }

    @wraps(test)
    def checked(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        for keyword, hint in hints.items():
            if keyword in kwargs and keyword not in known:
                raise TypeError(
                    f"{test.__name__}() got an unexpected keyword argument {keyword!r}. {hint}"
                )
        return test(*args, **kwargs)

    return checked
