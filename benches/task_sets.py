#!/usr/bin/env python3
"""Build and assess random task sets from Python, beside the package response-time-analysis.

Each set has five preemptive periodic tasks with rate-monotonic priorities, at a load of 50% to 95%.
The worst responses of the two are compared, so a fast wrong answer cannot pass.
"""

import argparse
import random
import time
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import petrival
from response_time_analysis import fp, model

T = TypeVar("T")


class Task(NamedTuple):
    period: int
    cost: int
    priority: int


def task_set(generator: random.Random) -> list[Task]:
    load = generator.uniform(0.5, 0.95)
    cuts = sorted([0, *(generator.uniform(0, load) for _ in range(4)), load])
    periods = sorted(generator.randrange(1000, 100_001, 1000) for _ in range(5))
    return [Task(own, max(1, int(own * (cuts[k + 1] - cuts[k]))), 5 - k) for k, own in enumerate(periods)]


def system(tasks: list[Task]) -> petrival.System:
    flows = {
        f"task{priority}": petrival.Flow(
            petrival.Step((0, cost), "cpu"), period=period, deadline=period, priority=priority
        )
        for period, cost, priority in tasks
    }
    return petrival.build_system({"cpu": petrival.Resource("preemptive")}, flows)


def our_responses(tasks: list[Task]) -> list[object]:
    intervals = [flow.response.interval for flow in system(tasks).assess().flows.values()]
    return [None if interval is None else interval.max for interval in intervals]


def peer_responses(tasks: list[Task]) -> list[int | None]:
    own = [
        model.Task(
            model.Periodic(period),
            model.FullyPreemptive(model.WCET(cost)),
            model.Deadline(period),
            model.Priority(priority),
        )
        for period, cost, priority in tasks
    ]
    together = model.taskset(*own)
    return [fp.rta(together, task, model.IdealProcessor()).response_time_bound for task in own]


def timed(title: str, work: Callable[[list[Task]], T], sets: list[list[Task]]) -> list[T]:
    start = time.perf_counter()
    results = [work(tasks) for tasks in sets]
    print(f"{time.perf_counter() - start:7.2f} s  {title}")
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=10_000)
    generator = random.Random(1)
    sets = [task_set(generator) for _ in range(parser.parse_args().sets)]
    theirs = timed("response-time-analysis: worst responses", peer_responses, sets)
    timed("petrival: building alone", system, sets)
    verdicts = timed("petrival: is_met", lambda tasks: system(tasks).is_met(), sets)
    ours = timed("petrival: assess", our_responses, sets)
    for tasks, expected, found, verdict in zip(sets, theirs, ours, verdicts, strict=True):
        is_met = all(own is not None and own <= task.period for own, task in zip(expected, tasks, strict=True))
        if found != expected or verdict != is_met:
            raise SystemExit(f"the answers differ for {tasks}: {found} against {expected}")
    print(f"All answers agree, and {sum(map(bool, verdicts))} of {len(sets)} sets meet their deadlines.")


if __name__ == "__main__":
    main()
