"""A map that can use several cores and show progress."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from slpmodels._arguments import optional_import


def parallel_map(
    function: Callable, items: Sequence[Any], n_jobs: int | None, progress: str | None
) -> Iterable[Any]:
    """Yield the results in order. `progress` labels a bar; `n_jobs=None` is left to joblib."""
    results = map(function, items) if n_jobs == 1 else _on_workers(function, items, n_jobs)
    return with_bar(results, len(items), progress)


def _on_workers(function: Callable, items: Sequence[Any], n_jobs: int | None) -> Iterable[Any]:
    joblib = optional_import("joblib", "parallel")
    if joblib.parallel.get_active_backend()[0].supports_return_generator:
        return joblib.Parallel(n_jobs, return_as="generator")(map(joblib.delayed(function), items))
    # The multiprocessing backend returns a list, and cannot send a lambda without this wrapper.
    sendable = joblib.wrap_non_picklable_objects(function)
    return joblib.Parallel(n_jobs)((sendable, (item,), {}) for item in items)


def with_bar(items: Iterable[Any], total: int, label: str | None) -> Iterable[Any]:
    """Yield the items, under a progress bar if it has a label."""
    if label is None:
        return items
    return optional_import("tqdm.auto", "parallel").tqdm(items, total=total, desc=label)
