"""Timing rivals in alternation, and printing tables."""

import contextlib
import math
import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence


def race(runners: Sequence[Callable[[], object]], seconds: float, rounds: int = 3) -> list[float]:
    """The best time of each, in ms. They take turns, so a noisy moment hits all alike."""
    best = [math.inf] * len(runners)
    deadline = time.perf_counter() + seconds
    while rounds > 0 or time.perf_counter() < deadline:
        rounds -= 1
        for index, run in enumerate(runners):
            started = time.perf_counter()
            run()
            best[index] = min(best[index], (time.perf_counter() - started) * 1e3)
    return best


@contextlib.contextmanager
def cores(count: int) -> Iterator[None]:
    """Keeps this thread, and those that it starts, on so many cores.

    Our work runs on a thread of its own. On another core than a rival's, it would meet other noise.
    """
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def geometric_mean(values: Sequence[float]) -> float:
    return math.exp(sum(map(math.log, values)) / len(values))


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
