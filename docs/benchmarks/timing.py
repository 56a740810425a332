"""Timing and reporting, for the two benchmarks of speed."""

import itertools
import os
import platform
import time
import tracemalloc

import numpy as np
import statsmodels


def seconds(*jobs, rounds=25):
    """Return each job's median time. The jobs take turns, so that noise hits them alike."""
    times = np.empty((rounds + 1, len(jobs)))
    for turn, (j, job) in itertools.product(range(rounds + 1), enumerate(jobs)):
        start = time.perf_counter()
        job()
        times[turn, j] = time.perf_counter() - start
    return np.median(times[1:], axis=0)


def peak_megabytes(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def print_header():
    print(
        f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, "
        f"numpy {np.__version__}, statsmodels {statsmodels.__version__}\n"
    )
    print("| Comparison | Ratio | First | Second |\n| --- | --- | --- | --- |")


def report(what, first, second, unit="ms"):
    scale = 1000 if unit == "ms" else 1
    figures = " | ".join(f"{value * scale:,.1f} {unit}" for value in (first, second))
    print(f"| {what} | {first / second:.2f} | {figures} |", flush=True)
