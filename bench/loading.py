"""How fast one connection parses, prepares and stores meshes."""

import statistics
import subprocess
import tempfile
import time

from psycopg2.extensions import cursor as Cursor


def loading(db: Cursor, blocks: int) -> None:
    print("| Meshes | Facets | Facets a second | Bytes a facet |\n|---|--:|--:|--:|")
    db.execute("CREATE TABLE loaded (id bigint PRIMARY KEY, mesh polyhedron3d)")
    for table in ("nuclei", "vessels"):
        with tempfile.TemporaryFile() as text:
            subprocess.run(["st3d-generate", table, str(blocks)], stdout=text, check=True)
            times = []
            for _ in range(3):
                db.execute("TRUNCATE loaded")
                text.seek(0)
                start = time.perf_counter()
                db.copy_expert("COPY loaded FROM STDIN", text, size=1 << 20)
                times.append(time.perf_counter() - start)
        db.execute("SELECT sum(st3d_num_facets(mesh)), sum(pg_column_size(mesh)) FROM loaded")
        [(facets, size)] = db.fetchall()
        speed = round(facets / statistics.median(times), -4)
        print(f"| {table} | {facets:,} | {speed:,.0f} | {size / facets:.0f} |", flush=True)
    db.execute("DROP TABLE loaded")
