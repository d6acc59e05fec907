"""st3d beside its peers, each at its best: the figures for one join."""

from dataclasses import dataclass

from libraries import Variant
from postgis import Finished, PostGIS
from questions import Answers, Tables
from race import Runner, race
from timing import seconds_for_join
from workloads import CORES, Join


@dataclass
class Comparison:
    """A ratio is a peer's time for the whole join over st3d's."""

    join: Join
    left_rows: int
    result_rows: int
    seconds: float
    sampled_rows: int
    # False if boxes and anchors settle the whole join, which leaves nothing of a peer's to time.
    has_questions: bool
    runners: list[Runner]
    postgis: Finished

    def _ratio(self, seconds: float, rows: int) -> float:
        """The peer is credited with perfect use of all cores, and of symmetry."""
        halves = 2 if self.join.left == self.join.right and self.join.kind == "within" else 1
        return seconds * self.left_rows / rows / CORES / halves / self.seconds

    def ratio(self, runner: Runner) -> float:
        return self._ratio(runner.seconds, runner.rows)

    def best(self, library: str | None = None) -> Runner | None:
        """The fastest variant of a library, or of them all."""
        finishers = [each for each in self.runners if each.rows == self.sampled_rows and self.has_questions]
        return min(
            (each for each in finishers if library in (None, each.variant.library)), key=self.ratio, default=None
        )

    def best_ratio(self, library: str | None = None) -> float | None:
        best = self.best(library)
        return self.ratio(best) if best else None

    def postgis_ratio(self) -> float | None:
        return self._ratio(self.postgis.seconds, self.postgis.rows) if self.postgis.rows_with_work else None

    def agrees(self) -> bool:
        return not self.postgis.rows_differing and not any(runner.differing for runner in self.runners)


def compare(
    tables: Tables, variants: list[Variant], postgis: PostGIS, join: Join, budget: float, patience: float
) -> Comparison:
    answers = Answers(tables.db, join)
    seconds = seconds_for_join(tables.db, join)
    tasks, runners = race(tables, variants, answers, budget)
    return Comparison(
        join=join,
        left_rows=tables.count(join.left),
        result_rows=answers.count,
        seconds=seconds,
        sampled_rows=len(tasks),
        has_questions=any(task.questions for task in tasks),
        runners=runners,
        postgis=postgis.run(tasks, answers, patience) if patience else Finished(),
    )
