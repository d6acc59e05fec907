"""Benchmarks st3d through SQL. Run it with `make bench`, which gives it a throwaway server: it replaces tables."""

import argparse
import sys
from pathlib import Path

import libraries
import psycopg2
import report
import studies
from amounts import amounts
from clashes import clashes
from cliffs import cliffs
from cold import cold
from compare import compare
from forms import forms
from loading import loading
from point_growth import point_growth
from postgis import PostGIS
from psycopg2.extensions import cursor as Cursor
from questions import Tables
from threads import threads
from workloads import WORKLOADS, load_parts, load_tissue

SECTIONS = (
    *("peers", "ablations", "threads", "growth", "memory", "cold", "full-size"),
    *("cliffs", "amounts", "clashes", "points", "point-growth", "forms", "loading"),
)


def peers(db: Cursor, budget: float, patience: float, chart: Path) -> bool:
    """Prints each peer's time over st3d's. False if an answer differs."""
    tables, postgis, results = Tables(db), PostGIS(db), []
    variants = libraries.variants(tables)
    print(report.header())
    for join in WORKLOADS:
        results.append(compare(tables, variants, postgis, join, budget, patience))
        print(report.row(results[-1]), flush=True)
    print(report.means_row(results), report.notes(results), report.variants_table(results, variants), sep="\n\n")
    report.draw(results, chart)
    print(f"The chart is {chart}.", file=sys.stderr)
    return all(result.agrees() for result in results)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=SECTIONS, action="append", help="default: the first four")
    parser.add_argument("--scale", type=float, default=1, help="1 is 10,000 nuclei, 50 vessels and 2,000 parts")
    parser.add_argument("--folder", type=Path, help="meshes of your own, to scatter in place of the CAD parts")
    parser.add_argument("--peer-seconds", type=float, default=2, help="the libraries' budget for a join, together")
    parser.add_argument("--postgis-seconds", type=float, default=3, help="its budget for a join or a row; 0 skips it")
    parser.add_argument("--cliff-seconds", type=float, default=10, help="when a query of cliffs is cut off")
    parser.add_argument("--ifc", type=Path, nargs="+", default=[], help="the files of one more model for clashes")
    parser.add_argument("--chart", type=Path, default=Path("speed.png"))
    arguments = parser.parse_args()
    sections, blocks = arguments.only or SECTIONS[:4], max(2, round(50 * arguments.scale))

    connection = psycopg2.connect("")
    connection.autocommit = True
    db, agreed = connection.cursor(), True
    if {"peers", "ablations", "threads"} & set(sections):
        load_tissue(db, blocks)
        load_parts(db, max(60, round(2000 * arguments.scale)), arguments.folder)
    if "ablations" in sections:
        studies.ablations(db)
        print()
    if "threads" in sections:
        threads(db)
        print()
    if "peers" in sections:
        agreed = peers(db, arguments.peer_seconds, arguments.postgis_seconds, arguments.chart)
        print()
    if "growth" in sections:
        studies.growth(db, [blocks, blocks * 10])
        print()
    if "clashes" in sections:
        clashes(db, arguments.scale, arguments.ifc)
        print()
    if "memory" in sections:
        agreed &= studies.memory(db, blocks * 10)
        print()
    if "cliffs" in sections:
        agreed &= cliffs(db, arguments.cliff_seconds)
        print()
    if "amounts" in sections:
        agreed &= amounts(db, arguments.scale)
    if "points" in sections:
        # Its peers are slow to import, and not to be had for every processor.
        from points import points

        agreed &= points(db, arguments.scale)
        print()
    if "point-growth" in sections:
        agreed &= point_growth(db, arguments.scale)
        print()
    if "forms" in sections:
        agreed &= forms(db, arguments.scale)
    if "loading" in sections:
        loading(db, blocks)
        print()
    if "full-size" in sections:
        studies.full_size(db)
    # Last, since it restarts the server.
    if "cold" in sections:
        cold(db, blocks * 10)
    return int(not agreed)


if __name__ == "__main__":
    sys.exit(main())
