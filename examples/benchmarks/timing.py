"""The stopwatch that the benchmarks share."""

import time

MOST_RUNS = 2000


def best_time(fit, budget):
    """The shortest of the runs that fit in the budget of seconds, and the result."""
    times = []
    while not times or (sum(times) < budget and len(times) < MOST_RUNS):
        start = time.perf_counter()
        result = fit()
        times.append(time.perf_counter() - start)
    return min(times), result
