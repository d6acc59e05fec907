"""Runs a ray tracer on one workload at its best settings, and settles where its answers differ from st3d's."""

import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from referee import Referee
from tracers import Mesh, Setting, Tracer

# Settings are chosen on every so many probes.
SAMPLE_STEP = 10
# With so many the run has failed, and brute force need not go on.
MOST_FAULTS = 20
# The numbers under 32, with two zeros after each bit.
SPREAD_BITS = np.array([int(f"{number:b}", 8) for number in range(32)], np.uint16)


class Batch(NamedTuple):
    """What a peer is asked of one tree, and what st3d answered."""

    mesh: Mesh
    probes: np.ndarray
    ours: np.ndarray


@dataclass
class Result:
    setting: str
    seconds: float
    answers: list[np.ndarray]


def ask_sorted(tracer: Tracer, question: str, probes: np.ndarray) -> tuple[np.ndarray, float]:
    """Along a Morton curve, which is kind to the caches. The sorting counts."""
    start, key = time.process_time(), np.zeros(len(probes), np.uint16)
    for axis in range(3):
        column = probes[:, axis] - probes[:, axis].min()
        key |= SPREAD_BITS[(column * (31.9 / (column.max() or 1))).astype(np.uint8)] << axis
    order = np.argsort(key, kind="stable")
    in_order = probes.take(order, axis=0)
    sorting = time.process_time() - start
    found, seconds = tracer.ask(question, in_order)
    answers = np.empty_like(found)
    answers[order] = found
    return answers, sorting + seconds


def at_its_best(settings: list[Setting], question: str, batches: list[Batch]) -> Result:
    probes = [batch.probes.astype(np.float32) for batch in batches]

    def run(name: str, trees: list[Tracer], step: int, is_sorted: bool) -> Result:
        pairs = [(tree, np.ascontiguousarray(each[::step])) for tree, each in zip(trees, probes, strict=True)]
        replies = [ask_sorted(tree, question, each) if is_sorted else tree.ask(question, each) for tree, each in pairs]
        return Result(name + ", sorted" * is_sorted, sum(each[1] for each in replies), [each[0] for each in replies])

    built = ((setting.name, [setting.build(batch.mesh) for batch in batches]) for setting in settings)
    name, trees = min(built, key=lambda each: min(run(each[0], each[1], SAMPLE_STEP, True).seconds for _ in range(2)))
    return min((run(name, trees, 1, is_sorted) for is_sorted in (False, True) * 2), key=lambda each: each.seconds)


def faults(question: str, batches: list[Batch], results: list[Result], extent: float) -> list[int]:
    """How many disputed answers brute force finds wrong: st3d's, and then each peer's beyond single precision."""
    ours, theirs = (1e-9 * extent, 1e-6 * extent) if question == "nearest" else (1e-9, 1e-3)
    counts, tolerances = np.zeros(1 + len(results), int), np.array([ours] + [theirs] * len(results))
    for number, batch in enumerate(batches):
        answers = np.stack([batch.ours, *(result.answers[number] for result in results)], axis=1)
        is_disputed = ~np.isclose(answers, batch.ours[:, None], rtol=0, atol=tolerances).all(1)
        referee = Referee(*batch.mesh)
        for at in np.flatnonzero(is_disputed):
            if counts[0] < MOST_FAULTS:
                counts += ~np.isclose(answers[at], referee.ask(question, batch.probes[at]), rtol=0, atol=tolerances)
    return [int(count) for count in counts]
