"""How loops are compiled.

Compiled code never allocates: callers pass in the output and scratch arrays. That lets Numba's
reference counting be switched off, which would otherwise dominate the small inner functions.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: Any = {"_nrt": False, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile, on first use, a function that Python calls."""
    options = {"nogil": True, "no_cfunc_wrapper": True, **_OPTIONS}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        # Neither the install nor the user's cache folder is writable.
        return cast(Function, numba.njit(**options)(function))


def step(function: Function) -> Function:
    """Mark a function that only kernels call."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def implements(generic: Callable[..., Any], *classes: type) -> Callable[[Function], Function]:
    """Use the function for `generic` when its leading arguments are these named tuples.

    The choice is made at compile time, so a call compiles only the variant it needs. `object`
    matches any argument.
    """

    def register(function: Function) -> Function:
        def choose(*arguments: Any) -> Function | None:
            found = (getattr(argument, "instance_class", object) for argument in arguments)
            return function if all(map(issubclass, found, classes)) else None

        overload(generic, jit_options=_OPTIONS, strict=False)(choose)
        return function

    return register
