//! Subqueries that search a table for each outer row give the same rows with `St3dSearch` as without it.

use fastrand::Rng;
use st3d_server_tests::*;

use crate::random_plans::*;

/// The nearest rows of a table `y` for the row `x`, in a form that ties cannot change.
fn any_nearest(rng: &mut Rng, limit: &str) -> String {
    let comparison = any_comparison(rng, limit);
    let mut pick = |choices: &[&str]| pick(rng, choices);
    let y = pick(&["a", "b", "b", "p", "dots", "dots"]);
    let distance = pick(&[
        "y.mesh <-> x.mesh",
        "x.mesh <-> y.mesh",
        "st3d_distance(x.mesh, y.mesh, true)",
        "y.mesh <-> st3d_translate(x.mesh, 1, 0, 0)",
    ]);
    let condition = pick(&[
        "true",
        "true",
        "y.id <> x.id",
        "y.kind = x.kind",
        "y.kind = x.kind AND y.id > x.id",
        "y.id % 16 = x.id % 16 + 0 * y.kind",
        "y.kind > 0",
        "x.kind > 0",
        "y.id > (SELECT min(id) FROM b WHERE b.id > x.id)",
        "y.id IN (SELECT id FROM b WHERE kind > 0)",
        &format!("st3d_dwithin(x.mesh, y.mesh, {limit})"),
        &comparison,
    ]);
    let count = pick(&["1", "1", "3", "3 OFFSET 2", "100", "x.kind", "(SELECT 2)"]);
    let rows = format!("FROM {y} y WHERE {condition} ORDER BY {distance}");
    pick(&[
        &format!("SELECT 0 AS id, {distance} AS gap {rows} LIMIT {count}"),
        &format!("SELECT y.id, md5(y::text) AS gap {rows}, y.id LIMIT {count}"),
        &format!(
            "SELECT y.id, st3d_distance(y.mesh, x.mesh) AS gap {rows} FETCH FIRST 2 ROWS WITH TIES"
        ),
    ])
}

fn any_search(rng: &mut Rng, limits: &[String]) -> String {
    let limit = &limits[rng.usize(..limits.len())];
    let (x, near, on) = (any_source(rng), any_nearest(rng, limit), any_condition(rng, limit));
    let mut pick = |choices: &[&str]| pick(rng, choices);
    let y = pick(&["a", "b", "p", "dots"]);
    pick(&[
        &format!("SELECT x.id, near.* FROM {x} x, LATERAL ({near}) near"),
        &format!(
            "SELECT md5(x::text), near.* FROM {x} x LEFT JOIN LATERAL ({near}) near ON near.id <> 4 WHERE x.id > 5"
        ),
        &format!(
            "SELECT i, (SELECT count(gap) + sum(x.id * near.id) FROM {x} x, LATERAL ({near}) near WHERE x.id % 3 = i) FROM generate_series(0, 2) i"
        ),
        &format!(
            "SELECT z.id, near.* FROM b z LEFT JOIN {x} x ON x.id = z.id + 1 LEFT JOIN LATERAL ({near}) near ON true"
        ),
        &format!("SELECT x.id, ARRAY(SELECT near FROM ({near}) near ORDER BY 1) FROM {x} x"),
        &format!(
            "INSERT INTO log SELECT x.id, near.id FROM {x} x, LATERAL ({near}) near RETURNING *"
        ),
        &format!("SELECT x.id, (SELECT count(*) FROM {y} y WHERE {on}) FROM {x} x"),
        &format!(
            "SELECT x.kind, sum((SELECT sum(y.id) FROM {y} y WHERE {on})), max((SELECT count(gap) FROM ({near}) near)) FROM {x} x GROUP BY 1"
        ),
        &format!(
            "UPDATE a x SET note = (SELECT sum(y.id) FROM {y} y WHERE {on}) WHERE id > 9 RETURNING id, note"
        ),
        &format!("SELECT x.id, x.id = 2 OR EXISTS (SELECT FROM {y} y WHERE {on}) FROM {x} x"),
        &format!(
            "SELECT x.id, near.* FROM {x} x, LATERAL (SELECT sum(y.id), max(x.mesh <-> y.mesh) FROM {y} y WHERE {on}) near"
        ),
    ])
}

#[test]
fn random_searches() {
    let (mut searching, mut looking_ahead) = (0, 0);
    for seed in 0..6 {
        let rng = &mut Rng::with_seed(seed);
        let (mut db, limits) = scene(rng);
        db.run(
            "CREATE TABLE log (first bigint, second bigint);
             CREATE FUNCTION change() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.first := -NEW.first; RETURN NEW; END';
             CREATE TRIGGER change BEFORE INSERT ON log FOR EACH ROW EXECUTE FUNCTION change()",
        );
        db.run(&format!("SET st3d.work_mem = '{}'", ["64kB", "1GB"][seed as usize % 2]));
        if seed < 4 {
            db.run("DROP INDEX a_mesh_idx, b_mesh_idx, p_mesh_idx, dots_mesh_idx");
        }
        if seed % 4 >= 2 {
            become_restricted(&mut db);
        }
        for _ in 0..40 {
            let plan = compare(&mut db, &any_search(rng, &limits));
            searching += usize::from(plan.contains(SEARCH));
            looking_ahead += usize::from(plan.contains(LOOK_AHEAD));
        }
    }
    assert!(
        searching > 170 && looking_ahead > 50,
        "{searching} and {looking_ahead} of 240 queries"
    );
}

/// 2,000 points on a line, of which every tenth is NULL or empty.
fn line() -> Db {
    let mut db = session();
    db.run(
        "CREATE TABLE m AS SELECT i AS id, i % 2 AS town, CASE i % 20 WHEN 0 THEN NULL WHEN 10 THEN 'TIN EMPTY' ELSE st3d_point(i, 0, 0) END AS mesh
         FROM generate_series(1, 2000) i; ANALYZE m",
    );
    db
}

/// Later batches ask for as many rows as earlier searches took, and some searches still need more.
#[test]
fn conditions_that_turn_many_rows_down() {
    let db = &mut line();
    for condition in ["b.id > a.id + 3", "b.id > a.id + a.id % 100 / 95 * 500", "b.id < a.id % 7"] {
        let sql = format!(
            "SELECT a.id, near.id FROM m a, LATERAL (SELECT id FROM m b WHERE {condition} ORDER BY b.mesh <-> a.mesh, id LIMIT 2) near
             WHERE a.id % 7 < 2"
        );
        assert!(compare(db, &sql).contains(LOOK_AHEAD), "{sql}");
    }
}

#[test]
fn rows_that_the_conditions_turn_down_are_not_measured() {
    let db = &mut line();
    db.run("CREATE TABLE boxes AS SELECT id, st3d_translate('TIN Z (((0 0 1, 1 0 1, 0 1 2, 0 0 1)))', id, 0, 0) AS mesh FROM m; ANALYZE boxes");
    for table in ["m", "boxes"] {
        let sql = format!(
            "SELECT a.id, gap FROM {table} a, LATERAL (SELECT b.mesh <-> a.mesh AS gap FROM {table} b WHERE b.id > a.id + 1900 ORDER BY 1 LIMIT 2) near
             WHERE a.id % 7 = 1"
        );
        assert!(compare(db, &sql).contains(SEARCH), "{sql}");
        db.run(&format!("RESET st3d.enable_join; {sql}"));
        let measured = db.number("SELECT sum(confirmed) FROM st3d_last_join()");
        assert!((1.0..286.0 * 100.0).contains(&measured), "{measured} pairs of {table}");
    }
}

#[test]
fn an_anti_join_within_groups_takes_the_node() {
    let db = &mut session();
    db.run(
        "CREATE TABLE t AS SELECT i AS id, i % 10 AS slide, st3d_translate('TIN Z (((0 0 1, 1 0 1, 0 1 2, 0 0 1)))', i, 0, 0) AS mesh
         FROM generate_series(1, 3000) i; ANALYZE t",
    );
    for (words, limit) in [("EXISTS", 1), ("NOT EXISTS", 1), ("NOT EXISTS", 100)] {
        let near = format!(
            "SELECT FROM t b WHERE a.slide = b.slide AND st3d_dwithin(a.mesh, b.mesh, {limit})"
        );
        assert!(
            db.plans(&format!("SELECT id FROM t a WHERE {words} ({near})"), NODE),
            "{words} {limit}"
        );
    }
}

const NEAREST: &str = "SELECT a.id, gap FROM m a, LATERAL (SELECT b.mesh <-> a.mesh AS gap FROM m b WHERE b.town = a.town ORDER BY 1 LIMIT 2) near";

#[test]
fn the_table_is_read_once_and_a_limit_stops_the_look_ahead() {
    let db = &mut line();
    let plan = db.text(&format!("EXPLAIN (ANALYZE, TIMING off, COSTS off) {NEAREST} LIMIT 5"));
    let scan =
        |name: &str| plan.lines().find(|line| line.contains(name)).unwrap().replace(".00", "");
    assert!(
        scan("on m a").contains("rows=64 loops=1") && scan("on m b").contains("rows=2000 loops=1"),
        "{plan}"
    );
}

#[test]
fn srids_may_differ_where_a_condition_keeps_them_apart() {
    let db = &mut line();
    db.run("DELETE FROM m WHERE id > 300; UPDATE m SET mesh = st3d_set_srid(mesh, 7415 + town); ANALYZE m");
    let counted = "SELECT (SELECT count(*) FROM m b WHERE b.town = a.town AND a.mesh <-> b.mesh < 3) FROM m a";
    for sql in [NEAREST, counted] {
        assert!(compare(db, sql).contains(SEARCH));
    }
    db.run("INSERT INTO m VALUES (0, 0, st3d_point(1e6, 0, 0))");
    for sql in [NEAREST, counted] {
        db.assert_fails(&format!("{sql} WHERE a.id > 0"), "22023", "mixed SRIDs");
    }
}

#[test]
fn prepared_statements_and_cursors() {
    let db = &mut line();
    db.run("DELETE FROM m WHERE id > 200; ANALYZE m");
    let sql = |solid: &str, count: &str| {
        format!(
            "SELECT a.id, gap FROM m a, LATERAL (SELECT st3d_distance(a.mesh, b.mesh, {solid}) AS gap FROM m b ORDER BY 1 LIMIT {count}) near"
        )
    };
    db.run(&format!(
        "SET plan_cache_mode = force_generic_plan; PREPARE near (bool, int) AS {}",
        sql("$1", "$2")
    ));
    assert!(db.plans("EXECUTE near (true, 1)", LOOK_AHEAD));
    for (solid, count) in [("true", "3"), ("NULL", "2"), ("false", "NULL"), ("false", "0")] {
        let found = db.sorted(&format!("RESET st3d.enable_join; EXECUTE near ({solid}, {count})"));
        assert_eq!(found, db.sorted(&format!("SET st3d.enable_join = off; {}", sql(solid, count))));
    }
    let all = db.rows(NEAREST);
    db.run(&format!("RESET st3d.enable_join; BEGIN; DECLARE one CURSOR FOR {NEAREST}; DECLARE two SCROLL CURSOR FOR {NEAREST}"));
    let [mut one, mut two] = [Vec::new(), Vec::new()];
    for _ in 0..all.len().div_ceil(7) {
        one.extend(db.rows("SAVEPOINT s; FETCH 7 FROM one; ROLLBACK TO s"));
        two.extend(db.rows("FETCH 7 FROM two; DELETE FROM m"));
    }
    assert!(one == all && two == all);
    let counts = "SELECT (SELECT count(*) FROM m b WHERE a.mesh <-> b.mesh < 2) FROM m a";
    db.run(&format!("ROLLBACK; BEGIN; DECLARE three CURSOR FOR {counts}; MOVE 3 FROM three"));
    assert_eq!(db.text("DELETE FROM m WHERE CURRENT OF three RETURNING id"), "3");
}
