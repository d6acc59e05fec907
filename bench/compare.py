"""st3d beside its peers: their answers, their times, and a chart."""

import math
import statistics
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from peers import OutOfTime, Peer
from psycopg2.extensions import cursor as Cursor
from workloads import CORES, Join


def seconds_for(db: Cursor, sql: str, runs: int = 3) -> float:
    """The median wall time."""
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        db.execute(sql)
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def seconds_for_join(db: Cursor, join: Join) -> float:
    return seconds_for(db, f"SELECT count(*) FROM {join.call()}")


@dataclass
class Outcome:
    seconds: float
    is_lower_bound: bool
    rows_checked: int
    rows_differing: int


def agrees(db: Cursor, peer: Peer, join: Join, left: int) -> bool:
    """A pair within the peer's tolerance of the limit may fall either way."""
    row = (join.left, left)
    if join.kind == "knn":
        theirs = peer.nearest(row, join.right, join.value)
        db.execute(f"SELECT distance FROM answers WHERE left_id = {left} ORDER BY rank")
        ours = [distance for (distance,) in db.fetchall()]
        return len(ours) == len(theirs) and bool(np.allclose(ours, theirs, 0, peer.tolerance))
    found = peer.within(row, join.right, join.value)
    db.execute(f"SELECT right_id FROM answers WHERE left_id = {left}")
    disputed = found ^ {right for (right,) in db.fetchall()}
    pairs = f"{join.left} a, {join.right} b WHERE a.id = {left} AND b.id = ANY(%s)"
    db.execute(f"SELECT abs((a.mesh <-> b.mesh) - {join.value}) FROM {pairs}", [list(disputed)])
    return all(off <= peer.tolerance for (off,) in db.fetchall())


def ask(db: Cursor, peer: Peer, join: Join, budget: float) -> Outcome:
    """Extrapolates from random left rows. The peer is credited with perfect use of all cores, and of symmetry."""
    order = np.random.default_rng(1).permutation(len(peer.tables.boxes(join.left))) + 1
    peer.seconds, answers, is_cut = 0.0, [], False
    deadline = time.perf_counter() + 4 * budget
    for left in order.tolist():
        try:
            answers.append(agrees(db, peer, join, left))
        except OutOfTime:
            is_cut = True
        if is_cut or peer.seconds > budget or (time.perf_counter() > deadline and len(answers) >= 50):
            break
    halves = 2 if join.left == join.right and join.kind == "within" else 1
    seconds = peer.seconds * len(order) / (len(answers) + is_cut) / CORES / halves
    return Outcome(seconds, is_cut, len(answers), answers.count(False))


def ratio_text(ratio: float) -> str:
    return f"{float(f'{ratio:.2g}'):,g}" if ratio < 1e6 else f"{float(f'{ratio:.2g}'):,.0f}"


def compare(db: Cursor, peers: list[Peer], joins: list[Join], budget: float, chart: Path) -> bool:
    """Prints a table of each peer's time over st3d's. False if an answer differs."""
    print(f"| Join | Rows | st3d, s | {' | '.join(peer.name for peer in peers)} |\n|---|--:|--:|{'--:|' * len(peers)}")
    ratios: dict[str, list[float]] = {peer.name: [] for peer in peers}
    outcomes: dict[str, list[Outcome]] = {peer.name: [] for peer in peers}
    for join in joins:
        db.execute(f"DROP TABLE IF EXISTS answers; CREATE UNLOGGED TABLE answers AS SELECT * FROM {join.call()}")
        cells = [str(join), f"{db.rowcount:,}"]
        seconds = seconds_for_join(db, join)
        cells.append(f"{seconds:.3f}")
        db.execute("CREATE INDEX ON answers (left_id); ANALYZE answers")
        for peer in peers:
            outcome = ask(db, peer, join, budget)
            outcomes[peer.name].append(outcome)
            ratios[peer.name].append(outcome.seconds / seconds)
            before, after = "≥ " * outcome.is_lower_bound, " (differs)" * bool(outcome.rows_differing)
            cells.append(f"{before}{ratio_text(outcome.seconds / seconds)}×{after}")
        print(f"| {' | '.join(cells)} |", flush=True)
    means = (
        f"{ratio_text(statistics.geometric_mean(max(ratio, 1e-3) for ratio in ratios[peer.name]))}×" for peer in peers
    )
    print(f"| Geometric mean | | | {' | '.join(means)} |\n")
    for name, results in outcomes.items():
        differing, checked = sum(each.rows_differing for each in results), sum(each.rows_checked for each in results)
        print(f"{name} differs on {differing} of {checked:,} left rows.")
    draw(joins, ratios, chart)
    return not any(each.rows_differing for results in outcomes.values() for each in results)


def draw(joins: list[Join], ratios: dict[str, list[float]], path: Path) -> None:
    figure = Figure(figsize=(8, 1.2 + 0.26 * len(joins)), layout="constrained")
    axes = figure.subplots()
    for (name, values), marker in zip(ratios.items(), "osD", strict=False):
        axes.scatter(values, [str(join) for join in joins], label=name, marker=marker, s=28, zorder=2)
    axes.axvline(1, color="black", linewidth=1)
    axes.set_xscale("log")
    axes.set_xlim(left=min(0.5, 10 ** math.floor(math.log10(max(min(map(min, ratios.values())), 1e-3)))))
    axes.set_xlabel("Peer's time over st3d's. Right of the line, st3d is faster.")
    axes.invert_yaxis()
    axes.grid(color="0.9")
    figure.legend(loc="outside upper center", ncols=len(ratios), frameon=False)
    figure.savefig(path, dpi=110)
    print(f"\nThe chart is {path}.")
