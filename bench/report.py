"""The comparison with the peers, as Markdown and as a chart."""

import statistics
from collections.abc import Iterable
from pathlib import Path

from compare import Comparison
from libraries import Variant
from matplotlib.figure import Figure

LIBRARIES = ("Coal", "FCL", "parry")


def times(ratio: float | None) -> str:
    """To two figures."""
    if ratio is None:
        return ""
    rounded = float(f"{ratio:.2g}")
    return f"{rounded:,.0f}×" if rounded >= 10 else f"{rounded:#.2g}×"


def line(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def header() -> str:
    names = ["Join", "Rows", "st3d, s", *LIBRARIES, "Fastest library", "Rows sampled", "PostGIS", "Rows it finished"]
    return f"{line(names)}\n|---|{'--:|' * (len(names) - 1)}"


def row(result: Comparison) -> str:
    ratio, finished = result.postgis_ratio(), result.postgis
    fastest = f"**{times(result.best_ratio())}**" if result.has_questions else "Needs no call"
    postgis = "≥ " * finished.was_cut_off + times(ratio) if ratio else "No figure"
    count = f"{finished.rows:,}" if finished.rows else "None"
    if finished.rows_with_work < finished.rows:
        count += f" ({finished.rows_with_work:,} with a call)"
    own = [str(result.join), f"{result.result_rows:,}", f"{result.seconds:.3f}"]
    libraries = [times(result.best_ratio(library)) for library in LIBRARIES]
    return line([*own, *libraries, fastest, f"{result.sampled_rows:,}", postgis, count])


def mean(ratios: Iterable[float | None]) -> str:
    known = [ratio for ratio in ratios if ratio]
    return f"{times(statistics.geometric_mean(known))} ({len(known)} joins)" if known else "No figure"


def means_row(results: list[Comparison]) -> str:
    libraries = [mean(result.best_ratio(library) for result in results) for library in LIBRARIES]
    fastest = mean(result.best_ratio() for result in results)
    is_bound = any(result.postgis_ratio() and result.postgis.was_cut_off for result in results)
    postgis = "≥ " * is_bound + mean(result.postgis_ratio() for result in results)
    return line(["Geometric mean", "", "", *libraries, f"**{fastest}**", "", postgis, ""])


def notes(results: list[Comparison]) -> str:
    """What the means cover, the joins that st3d loses, and how the answers compared."""
    losses = [
        f"{result.join} ({times(result.ratio(best))}, to {best.variant.library})"
        for result in results
        if (best := result.best()) and result.ratio(best) < 1
    ]
    losses += [f"{result.join} (the free filter settles it)" for result in results if not result.has_questions]
    quoted = [result for result in results if result.postgis_ratio()]
    rows, differing = (sum(getattr(each.postgis, name) for each in results) for name in ("rows", "rows_differing"))
    lines = [
        f"st3d loses {len(losses)} of {len(results)} joins: {'; '.join(losses)}." if losses else "st3d loses no join.",
        "Each mean covers the joins that have a figure in its column: FCL's only those within 0.",
        f"PostGIS's mean covers only: {'; '.join(str(result.join) for result in quoted) or 'no join'}.",
        "Where PostGIS has no figure, it finished no row that needed a call. `≥` marks a lower bound: a row was cut"
        " off and left out, which flatters PostGIS.",
        f"PostGIS differs from st3d on {differing:,} of the {rows:,} left rows that it finished.",
    ]
    return "\n".join(f"- {each}" for each in lines)


def variants_table(results: list[Comparison], variants: list[Variant]) -> str:
    lines = ["| Variant | Joins tried | Its library's best on | Left rows checked | Differing |\n|---|--:|--:|--:|--:|"]
    for variant in variants:
        runs = [(result, runner) for result in results for runner in result.runners if runner.variant is variant]
        wins = sum(result.best(variant.library) is runner for result, runner in runs)
        counts = len(runs), wins, sum(runner.rows for _, runner in runs), sum(len(each.differing) for _, each in runs)
        lines.append(line([f"{variant.library}, {variant.name}", *(f"{count:,}" for count in counts)]))
    return "\n".join(lines)


def draw(results: list[Comparison], path: Path) -> None:
    figure = Figure(figsize=(8, 1.4 + 0.26 * len(results)), layout="constrained")
    axes = figure.subplots()

    def plot(ratios: list[float | None], label: str, marker: str, colour: str) -> None:
        if known := [(ratio, place) for place, ratio in enumerate(ratios) if ratio]:
            xs, ys = zip(*known, strict=True)
            axes.scatter(xs, ys, label=label, marker=marker, color=colour, s=28, zorder=3)

    for place, result in enumerate(results):
        if ratio := result.best_ratio():
            axes.plot([1, ratio], [place, place], color="0.7" if ratio >= 1 else "C3", linewidth=3, zorder=2)
    for library, marker, colour in zip(LIBRARIES, "o^s", ("C0", "C4", "C1"), strict=True):
        plot([result.best_ratio(library) for result in results], library, marker, colour)
    for is_bound, label, marker in ((False, "PostGIS", "D"), (True, "PostGIS, at least", ">")):
        ratios = [each.postgis_ratio() if each.postgis.was_cut_off == is_bound else None for each in results]
        plot(ratios, label, marker, "C2")
    axes.axvline(1, color="black", linewidth=1)
    axes.set_xscale("log")
    axes.set_xlabel(
        "A peer's best time over st3d's. Right of the line, st3d is faster.\n"
        "Bars reach the fastest library. PostGIS is shown where it finished rows."
    )
    axes.set_yticks(range(len(results)), [str(result.join) for result in results])
    axes.invert_yaxis()
    axes.grid(color="0.9")
    figure.legend(loc="outside upper center", ncols=5, frameon=False)
    figure.savefig(path, dpi=110)
