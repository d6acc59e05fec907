"""Benchmarks st3d through SQL. Run it with `make bench`, which gives it a throwaway server: it replaces tables."""

import argparse
import sys
from pathlib import Path

import psycopg2
import studies
from compare import compare
from peers import Coal, Parry, PostGIS, Tables
from workloads import WORKLOADS, load_parts, load_tissue

SECTIONS = ("peers", "ablations", "threads", "growth", "memory", "full-size")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=SECTIONS, action="append", help="default: the first four")
    parser.add_argument("--scale", type=float, default=1, help="1 is 10,000 nuclei, 50 vessels and 2,000 parts")
    parser.add_argument("--folder", type=Path, help="meshes of your own, to scatter in place of the CAD parts")
    parser.add_argument("--peer-seconds", type=float, default=1, help="each peer's budget for a join")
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
        studies.threads(db)
        print()
    if "peers" in sections:
        tables = Tables(db)
        peers = [Coal(tables), Parry(tables), PostGIS(tables, 2 * arguments.peer_seconds)]
        agreed = compare(db, peers, WORKLOADS, arguments.peer_seconds, arguments.chart)
        print()
    if "growth" in sections:
        studies.growth(db, [blocks, blocks * 3, blocks * 10])
        print()
    if "memory" in sections:
        agreed &= studies.memory(db, blocks * 10)
        print()
    if "full-size" in sections:
        studies.full_size(db)
    return int(not agreed)


if __name__ == "__main__":
    sys.exit(main())
