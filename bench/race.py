"""Runs the libraries' variants on the same random left rows of a join, checks them all, and times them."""

import time
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
from libraries import Variant
from questions import Answers, Question, Tables, Task, nearest_task, within_task
from workloads import Join

# A variant leaves the race once it is this many times slower than its library's best, if it has had a fair try.
HOPELESS = 3
FEWEST_ROWS = 16
# For each second of the budget. Pairs differ widely in cost, and a few would give a poor mean.
FEWEST_QUESTIONS = 250
MOST_ROWS_AT_ONCE = 256


@dataclass
class Runner:
    variant: Variant
    seconds: float = 0
    rows: int = 0
    # The left rows on which it differed from st3d.
    differing: set[int] = field(default_factory=set)

    def run(self, tasks: list[Task], answers: Answers) -> float:
        replies, seconds = self.variant.ask(answers.join, [asked for task in tasks for asked in task.questions])
        unread = iter(replies)
        for task in tasks:
            if not answers.agree(task, list(islice(unread, len(task.questions))), self.variant.tolerance):
                self.differing.add(task.left)
        return seconds


def task_for(tables: Tables, join: Join, left: int, guide: Variant) -> Task:
    def measure(question: Question) -> float:
        return guide.ask(join, [question])[0][0]

    return nearest_task(tables, join, left, measure) if join.kind == "knn" else within_task(tables, join, left)


def contenders(runners: list[Runner], factor: float, least_seconds: float) -> list[Runner]:
    def best(library: str) -> float:
        return min(each.seconds for each in runners if each.variant.library == library)

    return [each for each in runners if each.seconds <= max(least_seconds, factor * best(each.variant.library))]


def race(tables: Tables, variants: list[Variant], answers: Answers, budget: float) -> tuple[list[Task], list[Runner]]:
    """The sample, and how each variant did. Those that dropped out have done only its first rows."""
    join, tasks = answers.join, list[Task]()
    order = (np.random.default_rng(1).permutation(tables.count(join.left)) + 1).tolist()
    runners = running = [Runner(variant) for variant in variants if join.family in variant.suits]
    deadline = time.perf_counter() + budget
    while len(tasks) < len(order):
        # The deadline is for the joins whose time goes on the filter and on building trees.
        is_spent = sum(runner.seconds for runner in runners) > budget / 2 or time.perf_counter() > deadline
        asked = sum(len(task.questions) for task in tasks)
        if is_spent and len(tasks) >= FEWEST_ROWS and asked > FEWEST_QUESTIONS * budget:
            break
        size = min(max(1, len(tasks) // 4), MOST_ROWS_AT_ONCE)
        batch = [task_for(tables, join, left, variants[0]) for left in order[len(tasks) : len(tasks) + size]]
        tasks += batch
        for runner in running:
            runner.seconds += runner.run(batch, answers)
            runner.rows = len(tasks)
        running = contenders(running, HOPELESS, least_seconds=budget / 100)
    # Building trees between calls slows them, and so those that might win go again. The best pass counts.
    deadline = time.perf_counter() + budget / 4
    for _ in range(3):
        for runner in running:
            runner.seconds = min(runner.seconds, runner.run(tasks, answers))
        running = contenders(running, 1.2, least_seconds=0)
        if time.perf_counter() > deadline:
            break
    return tasks, runners
