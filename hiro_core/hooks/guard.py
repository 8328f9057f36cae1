"""Hook implementations that answer for one type of problem."""

import inspect
from collections.abc import Callable
from typing import Any

from hiro_core.hooks.specs import hookimpl
from hiro_core.model.errors import HiroError, InputError, look_up
from hiro_core.model.problem import Problem

Hook = Callable[..., Any]


def hookimpl_for(problem_type: type[Problem]) -> Callable[[Hook], Hook]:
    """Return a decorator like `hookimpl`, for a hook that answers only for one type of problem.

    Every plugin is asked about every problem. For those of another type, the decorated hook
    returns None without running. It takes any of its hook's arguments by name, and a solve may
    also take `problem`, which is `task.problem`.

    Args:
        problem_type: A subclass of `Problem`. Its own subclasses count too.

    Returns:
        The decorator, for a module's function that is named after any hook but `hiro_register`.

    Raises:
        HiroError: That is no problem type, or the function's name or an argument is unknown.
    """
    if not (isinstance(problem_type, type) and issubclass(problem_type, Problem)):
        raise InputError("write @hookimpl_for(MyProblem), with a subclass of Problem")

    def decorate(function: Hook) -> Hook:
        wanted = list(inspect.signature(function).parameters)

        def answer(problem: Problem, **others: object) -> Any:
            if not isinstance(problem, problem_type):
                return None
            offered = {"problem": problem, **others}
            return function(**{name: offered[name] for name in wanted})

        hook = look_up("problem hook", function.__name__, _wrap_for_each_hook(answer))
        for name in wanted:
            if name != "problem" and name not in inspect.signature(hook).parameters:
                raise HiroError(f"{function.__name__} has no argument {name!r}")
        # Not functools.wraps, which would show pluggy the function's arguments and not the hook's.
        for attribute in ("__name__", "__qualname__", "__module__", "__doc__"):
            setattr(hook, attribute, getattr(function, attribute))
        return hookimpl(hook)

    return decorate


def _wrap_for_each_hook(answer: Hook) -> dict[str, Hook]:
    """Return for each hook a function with just its arguments, since pluggy goes by their names."""
    return {
        "hiro_structure": lambda problem: answer(problem),
        "hiro_describe": lambda problem: answer(problem),
        "hiro_relaxation": lambda problem: answer(problem),
        "hiro_inner_solve": lambda task, options: answer(task.problem, task=task, options=options),
        "hiro_heuristic_solve": lambda task, search: answer(task.problem, task=task, search=search),
    }
