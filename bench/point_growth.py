"""Whether the time for a point, and the memory, stay the same as the points grow thirtyfold."""

from psycopg2.extensions import cursor as Cursor
from studies import new_backend, peak_megabytes
from timing import seconds_for
from workloads import load_buildings, scattered

JOIN = "SELECT count(*) FROM st3d_knn_join('SELECT id, mesh FROM laser', 'buildings', 1)"


def measure(count: int) -> tuple[float, float, bool]:
    """In a new backend: the seconds, the peak megabytes, and whether each point got one row."""
    with new_backend("st3d.work_mem=128MB") as fresh:
        peak = peak_megabytes(fresh, JOIN)
        # Timed apart from the run above, whose sampling takes a share of a core and rounds the time up.
        return seconds_for(fresh, JOIN), peak, fresh.fetchall() == [(count,)]


def point_growth(db: Cursor, scale: float) -> bool:
    """False if a point lacks its row. At scale 1 the points and the result take about 4 GB of disk."""
    load_buildings(db, scale)
    print("| Points | Seconds | µs a point | Over the first | Peak private memory at 128MB, MB |")
    print(f"|{'--:|' * 5}")
    each, agreed = [], True
    for count in (round(1e6 * scale), round(30e6 * scale)):
        db.execute(f"""
            SELECT setseed(0);
            CREATE UNLOGGED TABLE laser AS
            SELECT id, st3d_point(x, y, z) AS mesh FROM ({scattered("buildings", count)}) AS places""")
        db.execute("VACUUM ANALYZE laser")
        seconds, peak, is_whole = measure(count)
        each.append(seconds / count * 1e6)
        agreed &= is_whole
        print(f"| {count:,} | {seconds:.2f} | {each[-1]:.2f} | {each[-1] / each[0]:.2f}× | {peak:.0f} |", flush=True)
        db.execute("DROP TABLE laser")
    return agreed
