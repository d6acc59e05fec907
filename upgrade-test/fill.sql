-- Run by the old build: every kind of value, and every kind of object that can hold one.
-- Ids from 10000 are left to writes.sql.

CREATE EXTENSION amcheck;
CREATE EXTENSION postgres_fdw;

CREATE TABLE meshes (id bigint PRIMARY KEY, mesh polyhedron3d);
INSERT INTO meshes VALUES
    (1, cube_at(0, 0, 0, 4)),
    (2, cube_at(4, 0, 0, 4)),
    (3, cube_at(1, 1, 1, 1)),
    (4, cube_at(0, 0, 0, 4)),
    -- A cavity, a cube in it, and a cube in the wall around it.
    (5, merged(cube_at(10, 10, 0, 9), cube_at(13, 13, 3, 3))),
    (6, cube_at(14, 14, 4, 1)),
    (7, cube_at(11, 11, 1, 1)),
    (8, torus(40, 9)),
    (9, st3d_rotate(torus(12, 7), 1, 1, 2, 3)),
    (10, st3d_prepare(st3d_translate(torus(24, 6), 9, 3, 1), 8, '{0.05,0.1,0.5}')),
    (11, st3d_prepare(st3d_translate(torus(24, 6), 0, 15, 9), 256, '{}')),
    (12, 'POINT Z (2 2 2)'),
    (13, 'MULTIPOINT Z (4 4 4, 9 0 0, 30 1 1)'),
    (14, 'LINESTRING Z (-1 -1 -1, 5 5 5, 14 14 4.5)'),
    (15, 'TRIANGLE Z ((0 0 4, 20 0 4, 0 20 4, 0 0 4))'),
    (16, 'TIN EMPTY'),
    (17, NULL),
    (18, cube_at(4e6, 5e6, 100, 0.001));
-- Enough for indexes of several pages. On a grid of integers, so that they touch, repeat and tie.
INSERT INTO meshes
    SELECT 100 + i, CASE WHEN i % 4 = 0 THEN cube_at(x, y, z, 1 + i % 3) ELSE st3d_point(x, y, z) END
    FROM generate_series(1, 600) AS i, LATERAL (VALUES (i * 7 % 23, i * 11 % 25, i % 5 * 2)) AS place (x, y, z);

CREATE TABLE probes AS SELECT * FROM meshes WHERE id < 112;
ALTER TABLE probes ADD PRIMARY KEY (id);

-- Made anew, since a value that is merely copied may keep its storage.
CREATE TABLE compressed (LIKE meshes INCLUDING ALL);
CREATE TABLE inline (LIKE meshes INCLUDING ALL);
ALTER TABLE compressed ALTER mesh SET STORAGE extended;
ALTER TABLE inline ALTER mesh SET STORAGE main;
INSERT INTO compressed SELECT id, remade(mesh) FROM probes;
INSERT INTO inline SELECT id, remade(mesh) FROM probes;
-- Repeated facets compress well.
INSERT INTO compressed SELECT id, ('TIN Z (' || repeat('((0 0 1, 9 0 1, 0 9 1, 0 0 1)),', facets) || '((0 0 0, 1 0 0, 0 1 0, 0 0 0)))')::polyhedron3d
    FROM (VALUES (20, 300), (21, 8000)) AS sizes (id, facets);
INSERT INTO inline SELECT id, remade(mesh) FROM compressed WHERE id = 20;
DO $$ BEGIN
    ASSERT (SELECT bool_and(pg_relation_size(reltoastrelid) > 0) FROM pg_class WHERE relname IN ('meshes', 'compressed'));
    ASSERT (SELECT pg_column_compression(mesh) IS NULL FROM meshes WHERE id = 8);
    ASSERT (SELECT pg_column_compression(mesh) IS NOT NULL FROM compressed WHERE id = 21);
    ASSERT (SELECT pg_column_compression(mesh) IS NOT NULL AND pg_column_size(mesh) < 8000 FROM inline WHERE id = 20);
END $$;

CREATE INDEX by_box ON meshes USING gist (mesh);
CREATE INDEX by_hash ON meshes USING hash (mesh);
CREATE INDEX by_facets ON meshes (st3d_num_facets(mesh));
CREATE INDEX by_moved_box ON meshes USING gist (st3d_translate(mesh, 100, 0, 0)) WHERE st3d_is_closed(mesh);

-- A B-tree holds whole values, and so only small ones. This GiST index is built row by row, and not by sorting.
CREATE TABLE small (id bigint, mesh polyhedron3d CONSTRAINT by_order UNIQUE);
CREATE INDEX small_by_box ON small USING gist (mesh);
INSERT INTO small SELECT min(id), mesh FROM meshes WHERE st3d_num_facets(mesh) <= 12 GROUP BY mesh;

-- Points and segments, which later builds store in another form. Zeros have either sign, and so repeat.
CREATE TABLE points (id bigint PRIMARY KEY, mesh polyhedron3d);
INSERT INTO points
    SELECT i, CASE WHEN i % 5 = 0 THEN format('LINESTRING Z (%s %s %s, 3 3 3)', x, y, z)::polyhedron3d ELSE st3d_point(x, y, z) END
    FROM generate_series(1, 900) AS i, LATERAL (VALUES (i % 7, i % 11, (i % 3)::float8 * (1 - i % 2 * 2))) AS place (x, y, z);
CREATE INDEX points_by_order ON points (mesh);
CREATE INDEX points_by_hash ON points USING hash (mesh);
CREATE INDEX points_by_box ON points USING gist (mesh);

CREATE TABLE hashed (id bigint, mesh polyhedron3d) PARTITION BY HASH (mesh);
CREATE TABLE hashed_0 PARTITION OF hashed FOR VALUES WITH (MODULUS 3, REMAINDER 0);
CREATE TABLE hashed_1 PARTITION OF hashed FOR VALUES WITH (MODULUS 3, REMAINDER 1);
CREATE TABLE hashed_2 PARTITION OF hashed FOR VALUES WITH (MODULUS 3, REMAINDER 2);
INSERT INTO hashed TABLE probes;

-- Values in the catalog (a default and a check), in arrays, and in generated columns.
CREATE DOMAIN closed AS polyhedron3d CHECK (st3d_is_closed(VALUE));
CREATE TABLE located (
    id bigint PRIMARY KEY,
    mesh polyhedron3d(7415) DEFAULT 'SRID=7415;POINT Z (1 2 3)' CHECK (NOT mesh &&& 'SRID=7415;POINT Z (-50 0 0)'),
    hull closed,
    parts polyhedron3d[],
    facets integer GENERATED ALWAYS AS (st3d_num_facets(mesh)) STORED,
    doubled polyhedron3d GENERATED ALWAYS AS (st3d_scale(mesh, 2)) STORED,
    geom geometry
);
CREATE INDEX located_by_box ON located USING gist (mesh);
CREATE INDEX located_by_geometry ON located USING gist ((doubled::geometry) gist_geometry_ops_nd);
INSERT INTO located (id, mesh, hull, parts, geom)
    SELECT id, mesh, cube_at(id, 0, 0, 1), ARRAY[mesh, st3d_point(id, 0, 0)], st3d_set_srid(mesh, 7415) FROM probes WHERE id <> 8;

CREATE VIEW near_pairs AS
    SELECT p.id AS probe, m.id, st3d_distance(p.mesh, m.mesh) FROM probes AS p JOIN meshes AS m ON st3d_dwithin(p.mesh, m.mesh, 0.5);
CREATE VIEW near_a_point AS SELECT id FROM meshes WHERE st3d_dwithin(mesh, 'POINT Z (3 3 3)', 2, solid => true);
CREATE VIEW neighbours AS SELECT * FROM st3d_knn_join('public.probes', 'public.meshes', 2, exclude_self => true);
CREATE VIEW scene AS SELECT st3d_as_glb_scene(mesh, '#f00', id::text ORDER BY id) AS glb FROM probes;
CREATE MATERIALIZED VIEW lifted AS SELECT id, st3d_translate(mesh, 0, 0, 1) AS mesh FROM probes;
CREATE MATERIALIZED VIEW touching AS SELECT * FROM st3d_intersects_join('public.probes', 'public.compressed');

CREATE SERVER shard_1 FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host :'socket', dbname 'shard_1', extensions 'st3d');
CREATE SERVER shard_2 FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host :'socket', dbname 'shard_2', extensions 'st3d');
CREATE USER MAPPING FOR CURRENT_USER SERVER shard_1;
CREATE USER MAPPING FOR CURRENT_USER SERVER shard_2;
SELECT st3d_shard('kept', 'probes', 'meshes', '{shard_1,shard_2}');
SELECT st3d_shard('rewritten', 'probes', 'inline', '{shard_1,shard_2}', 2);
CREATE VIEW sharded_pairs AS SELECT * FROM st3d_sharded_within_join('kept', 1);

CREATE STATISTICS facets ON (st3d_num_facets(mesh)) FROM meshes;
ANALYZE meshes, probes, compressed, inline, small, points, hashed, located;
