//! Statements that write store the same rows with the node as without it.

use fastrand::Rng;
use st3d_server_tests::*;

use crate::random_plans::*;

/// Each takes two keys and two meshes. Their triggers write to the row that they are given.
const SINKS: &str = "
    CREATE TABLE plain (first bigint, first_mesh polyhedron3d, second bigint, second_mesh polyhedron3d);
    CREATE TABLE triggered (LIKE plain);
    CREATE TABLE keyed (LIKE plain, UNIQUE NULLS NOT DISTINCT (first, second));
    CREATE TABLE parted (LIKE plain) PARTITION BY HASH (second);
    CREATE TABLE parted_0 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 0);
    CREATE TABLE parted_1 (second_mesh polyhedron3d, second bigint, first_mesh polyhedron3d, first bigint);
    ALTER TABLE parted ATTACH PARTITION parted_1 FOR VALUES WITH (MODULUS 2, REMAINDER 1);
    CREATE VIEW viewed AS TABLE plain;
    CREATE FUNCTION change() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
        NEW.first := NEW.first + 1000;
        IF NEW.second % 3 = 0 THEN NEW.first_mesh := NULL; NEW.second_mesh := st3d_point(1, 2, 3); END IF;
        IF TG_WHEN = 'INSTEAD OF' THEN NEW.second := -NEW.second; INSERT INTO plain SELECT (NEW).*; END IF;
        RETURN CASE WHEN NEW.second % 7 = 0 THEN NULL ELSE NEW END;
    END $$;
    CREATE TRIGGER change INSTEAD OF INSERT ON viewed FOR EACH ROW EXECUTE FUNCTION change();
    CREATE TRIGGER change BEFORE INSERT ON triggered FOR EACH ROW EXECUTE FUNCTION change();
    CREATE TRIGGER change BEFORE INSERT ON parted FOR EACH ROW EXECUTE FUNCTION change();
    CREATE TRIGGER change BEFORE INSERT OR UPDATE ON keyed FOR EACH ROW EXECUTE FUNCTION change();
    INSERT INTO keyed SELECT x.id, NULL, y.id FROM a x, b y WHERE (x.id + y.id) % 2 = 0";

const STORED: &str = "SELECT tableoid::regclass, md5(t::text) FROM plain t UNION ALL SELECT tableoid, md5(t::text) FROM triggered t
    UNION ALL SELECT tableoid, md5(t::text) FROM keyed t UNION ALL SELECT tableoid, md5(t::text) FROM parted t";

fn any_write(rng: &mut Rng, limits: &[String]) -> String {
    let (x, y) = (any_source(rng), any_source(rng));
    let limit = &limits[rng.usize(..limits.len())];
    let on = any_condition(rng, limit);
    let mut pick = |choices: &[&str]| pick(rng, choices);
    // With whole sides in their order the node hands out its own row, and projects nothing.
    let columns = pick(&["x.id, x.mesh, y.id, y.mesh", "y.id, y.mesh, x.id, x.mesh"]);
    let join = pick(&["JOIN", "JOIN", "LEFT JOIN", "RIGHT JOIN"]);
    let rows = format!("SELECT {columns} FROM {x} x {join} {y} y ON {on}");
    let once_each = format!("SELECT DISTINCT ON (1, 3) * FROM ({rows}) pairs");
    let sink = pick(&["plain", "triggered", "parted", "viewed", "viewed"]);
    let returning = pick(&["", "RETURNING first, second, md5(second_mesh::text)"]);
    pick(&[
        &format!("INSERT INTO {sink} {rows} {returning}"),
        &format!("INSERT INTO {sink} {rows} {returning}"),
        &format!(
            "WITH added AS (INSERT INTO {sink} {rows} RETURNING *) INSERT INTO viewed TABLE added {returning}"
        ),
        &format!("INSERT INTO keyed {rows} ON CONFLICT DO NOTHING {returning}"),
        &format!(
            "INSERT INTO keyed {once_each} ON CONFLICT (first, second)
             DO UPDATE SET first = keyed.first * 1000, first_mesh = excluded.second_mesh {returning}"
        ),
        &format!(
            "MERGE INTO keyed USING ({once_each}) s (i, m, j, n) ON first = i + 1000 AND second = j
             WHEN MATCHED AND j % 4 = 0 THEN DELETE
             WHEN MATCHED THEN UPDATE SET first = first * 1000, second_mesh = m
             WHEN NOT MATCHED THEN INSERT VALUES (i, m, j, n)"
        ),
        &format!(
            "WITH s (i, m, j, n) AS MATERIALIZED ({rows})
             MERGE INTO parted USING s ON false WHEN NOT MATCHED THEN INSERT VALUES (i, m, j, n)"
        ),
    ])
}

#[test]
fn random_plans_into_triggers_conflicts_and_merges() {
    let mut with_node = 0;
    for seed in 0..4 {
        let rng = &mut Rng::with_seed(seed);
        let (mut db, limits) = scene(rng);
        db.run(SINKS);
        db.run(&format!("SET st3d.work_mem = '{}'", ["64kB", "1GB"][seed as usize % 2]));
        for _ in 0..40 {
            let sql = any_write(rng, &limits);
            let [without, with] = [WITH_NEITHER, WITH_NODE].map(|plan| {
                db.run(&format!("{RESET}; {plan}"));
                db.sorted(&format!("BEGIN; {sql}; {STORED}; ROLLBACK"))
            });
            assert!(with == without, "{sql}");
            with_node += usize::from(db.plans(&sql, NODE));
        }
    }
    assert!(with_node > 130, "the node ran {with_node} of 160 statements");
}

/// Each changes a row at most once, whichever of its partners comes first.
fn any_change(rng: &mut Rng, limits: &[String]) -> String {
    let (y, limit) = (any_source(rng), &limits[rng.usize(..limits.len())]);
    let on = any_condition(rng, limit);
    let moved = "kind = x.kind + 1, mesh = st3d_translate(x.mesh, 1, 0, 0)";
    let lock = pick(rng, &["UPDATE OF x", "SHARE OF x SKIP LOCKED"]);
    pick(
        rng,
        &[
            &format!("UPDATE a x SET {moved} FROM {y} y WHERE {on} RETURNING x.id"),
            &format!("UPDATE a x SET {moved} WHERE NOT EXISTS (SELECT FROM {y} y WHERE {on})"),
            &format!("DELETE FROM a x USING {y} y WHERE {on} RETURNING x.id, md5(x.mesh::text)"),
            &format!("DELETE FROM a x WHERE EXISTS (SELECT FROM {y} y WHERE {on})"),
            &format!("SELECT x.id, y.id FROM a x LEFT JOIN {y} y ON {on} FOR {lock}"),
            &format!(
                "MERGE INTO a x USING {y} y ON {on} WHEN NOT MATCHED THEN INSERT (id) VALUES (y.id * 5 + 1)"
            ),
        ],
    )
}

#[test]
fn random_updates_deletes_and_row_locks() {
    let mut with_node = 0;
    for seed in 0..4 {
        let rng = &mut Rng::with_seed(seed);
        let (mut db, limits) = scene(rng);
        db.run(
            "CREATE TABLE log (id bigint);
             CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
                 INSERT INTO log VALUES (OLD.id); DELETE FROM b WHERE id = OLD.id + 2; NEW.note := 'changed';
                 RETURN CASE WHEN OLD.id % 7 = 0 THEN NULL WHEN TG_OP = 'DELETE' THEN OLD ELSE NEW END;
             END $$;
             CREATE TRIGGER note BEFORE UPDATE OR DELETE ON a FOR EACH ROW EXECUTE FUNCTION note()",
        );
        db.run(&format!("SET st3d.work_mem = '{}'", ["64kB", "1GB"][seed as usize % 2]));
        if seed >= 2 {
            become_restricted(&mut db);
        }
        for _ in 0..40 {
            let sql = any_change(rng, &limits);
            let stored =
                "SELECT md5(a::text) FROM a; SELECT DISTINCT id FROM log; SELECT id FROM b";
            let [without, indexed, with] = [WITH_NEITHER, WITH_INDEX, WITH_NODE].map(|plan| {
                db.sorted(&format!("{RESET}; {plan}"));
                db.sorted(&format!("BEGIN; {sql}; {stored}; ROLLBACK"))
            });
            assert!(with == without && indexed == without, "{sql}");
            with_node += usize::from(db.plans(&sql, NODE));
        }
    }
    assert!(with_node > 130, "the node ran {with_node} of 160 statements");
}

/// Each row of `p` is within 2 of three rows of `q`.
fn points() -> Db {
    let mut db = session();
    db.run(&format!(
        "CREATE TABLE p AS SELECT i::bigint AS id, st3d_point(10 * i, 0, 0) AS mesh FROM generate_series(1, 100) i;
         CREATE TABLE q AS SELECT i::bigint AS id, st3d_point(10 * ((i + 2) / 3), 1, 0) AS mesh FROM generate_series(1, 300) i;
         ANALYZE p, q; {WITH_NODE}"
    ));
    db
}

#[test]
fn a_trigger_writes_to_the_row_of_a_side_that_comes_again() {
    let db = &mut points();
    db.run(&SINKS[..SINKS.find("INSERT INTO keyed").unwrap()]);
    for join in ["q JOIN p", "p JOIN q"] {
        let sql =
            format!("INSERT INTO viewed SELECT * FROM {join} ON st3d_dwithin(p.mesh, q.mesh, 2)");
        assert!(db.plans(&sql, NODE));
        let stored = "SELECT count(*) FROM plain WHERE first BETWEEN 1001 AND 1300 AND second < 0";
        assert_eq!(db.number(&format!("TRUNCATE plain; {sql}; {stored}")), 300.0);
    }
}

/// The second writer waits for the first, and then works its row out again.
#[test]
fn concurrent_updates_run_the_node_again() {
    let db = &mut points();
    db.run("CREATE TABLE site (id int PRIMARY KEY, d float8, clashes bigint); INSERT INTO site VALUES (1, 2, 0)");
    let (first, pid) = (&mut db.another(), db.text("SELECT pg_backend_pid()"));
    let count = "(SELECT count(*) FROM p JOIN q ON st3d_dwithin(p.mesh, q.mesh, site.d))";
    for sql in [
        format!("UPDATE site SET clashes = {count} RETURNING clashes"),
        format!("SELECT {count} FROM site FOR UPDATE"),
        format!("UPDATE site SET clashes = 300 WHERE {count} = 300 RETURNING clashes"),
        format!(
            "MERGE INTO site USING (VALUES (1)) s (id) ON s.id = site.id WHEN MATCHED THEN UPDATE SET clashes = {count};
             SELECT clashes FROM site"
        ),
        format!("DELETE FROM site WHERE {count} = 300 RETURNING 300"),
    ] {
        assert!(db.plans(sql.split(';').next().unwrap(), NODE), "{sql}");
        first.run("BEGIN; UPDATE site SET d = d + 1, clashes = 0");
        std::thread::scope(|scope| {
            let second = scope.spawn(|| db.text(&sql));
            eventually("the second waits", || {
                first.text(&format!("SELECT pg_blocking_pids({pid}) <> '{{}}'")) == "t"
            });
            first.run("COMMIT");
            assert_eq!(second.join().unwrap(), "300", "{sql}");
        });
    }
}

/// The first writer moves some rows out of reach and others to new partners, and deletes a few.
#[test]
fn concurrent_changes_of_joined_rows_are_checked_as_in_a_nested_loop() {
    let db = &mut points();
    db.run("DELETE FROM q WHERE id % 3 > 0 OR id % 7 = 0; CREATE TABLE kept AS TABLE p");
    let (first, pid) = (&mut db.another(), db.text("SELECT pg_backend_pid()"));
    let near = "p.mesh <-> q.mesh < 2";
    for sql in [
        format!(
            "UPDATE p SET id = -p.id FROM q WHERE {near} RETURNING p.id, q.id, p.mesh <-> q.mesh"
        ),
        format!("DELETE FROM p WHERE EXISTS (SELECT FROM q WHERE {near}) RETURNING id"),
        format!("DELETE FROM p WHERE NOT EXISTS (SELECT FROM q WHERE {near}) RETURNING id"),
        format!("SELECT p.id, q.id, p.mesh <-> q.mesh FROM q JOIN p ON {near} FOR UPDATE"),
        format!("SELECT p.id, q.id FROM p LEFT JOIN q ON {near} FOR UPDATE OF p"),
        format!("UPDATE p SET id = (SELECT sum(q.id) FROM q WHERE {near}) RETURNING id"),
        "SELECT p.id, near.id FROM p, LATERAL (SELECT id FROM q ORDER BY q.mesh <-> p.mesh, id LIMIT 1) near FOR UPDATE OF p".into(),
        format!(
            "SELECT p.id, q.id FROM q LEFT JOIN p ON {near} JOIN p r ON r.id = q.id / 3 FOR UPDATE OF r"
        ),
        format!(
            "MERGE INTO p USING q ON {near} WHEN MATCHED THEN UPDATE SET id = -q.id; SELECT id FROM p"
        ),
    ] {
        let [without, with] = [WITH_NEITHER, WITH_NODE].map(|plan| {
            db.run(&format!("{RESET}; {plan}; TRUNCATE p; INSERT INTO p TABLE kept"));
            assert_eq!(db.plans(sql.split(';').next().unwrap(), "Custom Scan"), plan == WITH_NODE, "{sql}");
            first.run(
                "BEGIN; DELETE FROM p WHERE id % 11 = 0;
                 UPDATE p SET mesh = st3d_translate(mesh, (ARRAY[0.5, 5, 10, 0])[id % 4 + 1], 0, 0)",
            );
            std::thread::scope(|scope| {
                let second = scope.spawn(|| db.sorted(&sql));
                eventually("the second waits", || {
                    first.text(&format!("SELECT pg_blocking_pids({pid}) <> '{{}}'")) == "t"
                });
                first.run("COMMIT");
                second.join().unwrap()
            })
        });
        assert!(with == without && with.len() > 5, "{sql}: {with:?} and not {without:?}");
    }
}
