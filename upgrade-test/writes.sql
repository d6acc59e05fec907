-- Replaces the rows from 10000 with the same ones, as the running build makes them. They go into
-- indexes and partitions that the old build made, beside old values that they equal.

DELETE FROM meshes WHERE id >= 10000;
DELETE FROM small WHERE id >= 10000;
DELETE FROM points WHERE id >= 10000;
DELETE FROM hashed WHERE id >= 10000;
DELETE FROM located WHERE id >= 10000;
VACUUM meshes, small, points, hashed, located;

INSERT INTO meshes SELECT id + 10000, remade(mesh) FROM probes;
INSERT INTO meshes SELECT id + 20000, st3d_translate(mesh, 1, 0, 0) FROM meshes WHERE id BETWEEN 100 AND 300;
INSERT INTO points SELECT id + 10000, remade(mesh) FROM points WHERE id % 2 = 0;
INSERT INTO points SELECT i + 20000, st3d_point(i % 14 / 2.0, i % 11, '-0') FROM generate_series(1, 200) AS i;
INSERT INTO hashed SELECT id + 10000, remade(mesh) FROM probes;
INSERT INTO located (id) VALUES (10000);
INSERT INTO located (id, mesh, hull) SELECT id + 10000, geom, hull FROM located WHERE id < 10000;

\echo == The unique index refuses new copies of old values, and takes others
WITH added AS (INSERT INTO small SELECT id + 10000, remade(mesh) FROM small ON CONFLICT (mesh) DO NOTHING RETURNING 1)
SELECT count(*) FROM added;
WITH added AS (INSERT INTO small SELECT id + 20000, st3d_translate(mesh, 0.5, 0, 0) FROM small WHERE id < 300 ON CONFLICT (mesh) DO NOTHING RETURNING 1)
SELECT count(*) FROM added;

\echo == A layout is dropped and made again
SELECT st3d_unshard('rewritten');
SELECT server, left_count > 0, right_count > 0 FROM st3d_shard('rewritten', 'probes', 'inline', '{shard_1,shard_2}', 2);

REFRESH MATERIALIZED VIEW touching;
