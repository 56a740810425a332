"""A map that can use several cores and show progress."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from slpmodels._arguments import optional_import


def parallel_map(
    function: Callable, items: Sequence[Any], n_jobs: int | None, progress: str | None
) -> Iterable[Any]:
    """Yield the results in order. `progress` labels a bar; `n_jobs=None` is left to joblib."""
    results: Iterable[Any] = map(function, items)
    if n_jobs != 1:
        joblib = optional_import("joblib", "parallel")
        tasks = (joblib.delayed(function)(item) for item in items)
        results = joblib.Parallel(n_jobs=n_jobs, return_as="generator")(tasks)
    if progress:
        bar = optional_import("tqdm.auto", "parallel").tqdm
        results = bar(results, total=len(items), desc=progress)
    return results
