-- Every answer here must be the same with every build. Sizes in bytes are left out: formats differ.

CREATE OR REPLACE TEMP VIEW stored AS
    SELECT 'meshes' AS source, * FROM meshes UNION ALL SELECT 'compressed', * FROM compressed
    UNION ALL SELECT 'inline', * FROM inline UNION ALL SELECT 'lifted', * FROM lifted;

\echo == Text and binary output
SELECT source, id, md5(mesh::text), md5(polyhedron3d_send(mesh)), md5(st3d_as_wkt(mesh)), md5(st3d_as_ewkb(mesh)),
       md5(st3d_as_off(mesh)), md5(st3d_as_stl(mesh))
FROM stored ORDER BY 1, 2;

\echo == Measures
SELECT source, id, st3d_num_facets(mesh), st3d_num_vertices(mesh), st3d_srid(mesh), st3d_box(mesh), st3d_is_closed(mesh),
       rounded(st3d_volume(mesh)), rounded(st3d_area(mesh)), st3d_centroid(mesh)::numeric(20, 6)[]
FROM stored ORDER BY 1, 2;

\echo == Pairs, as stored and with either one made anew
WITH both_ways AS MATERIALIZED (
    SELECT id, 'stored' AS made, mesh FROM probes WHERE id < 100 UNION ALL SELECT id, 'anew', remade(mesh) FROM probes WHERE id < 100
)
SELECT a.id, a.made, b.id, b.made, st3d_distance(a.mesh, b.mesh), st3d_distance(a.mesh, b.mesh, solid => true), a.mesh <-> b.mesh,
       st3d_intersects(a.mesh, b.mesh), st3d_intersects(a.mesh, b.mesh, solid => true), st3d_dwithin(a.mesh, b.mesh, 1),
       st3d_contains(a.mesh, b.mesh), a.mesh &&& b.mesh, a.mesh = b.mesh, a.mesh < b.mesh
FROM both_ways AS a, both_ways AS b ORDER BY 1, 2, 3, 4;

\echo == Order, groups and hashes
SELECT array_agg(id ORDER BY id), min(polyhedron3d_hash(mesh)), max(polyhedron3d_hash_extended(mesh, 7)) FROM meshes GROUP BY mesh ORDER BY mesh;

\echo == Join functions
CREATE OR REPLACE TEMP VIEW joins AS
    SELECT * FROM unnest('{meshes,compressed,inline,"SELECT id, remade(mesh) FROM probes"}'::text[]) AS side, unnest('{f,t}'::boolean[]) AS solid;
SELECT * FROM joins, st3d_intersects_join('probes', side, solid => solid) ORDER BY 1, 2, 3, 4;
SELECT * FROM joins, st3d_within_join('probes', side, 1, solid => solid) ORDER BY 1, 2, 3, 4;
SELECT * FROM joins, st3d_distance_join('probes', side, 2, solid => solid) ORDER BY 1, 2, 3, 4;
SELECT * FROM joins, st3d_knn_join('probes', side, 3, exclude_self => true, solid => solid) ORDER BY 1, 2, 3, 5;
SELECT * FROM st3d_within_join('SELECT id::text, mesh FROM located', 'SELECT id::text, doubled FROM located', 1, NULL::text) ORDER BY 1, 2;

\echo == Through the levels of detail
SET st3d.lod = on;
SELECT * FROM st3d_distance_join('probes', 'meshes', 2) ORDER BY 1, 2;
RESET st3d.lod;

\echo == The join node
SET enable_nestloop = off;
SELECT through('St3dJoin', 'TABLE near_pairs');
SELECT through('St3dJoin', 'SELECT c.id, m.id FROM compressed AS c JOIN meshes AS m ON st3d_intersects(c.mesh, m.mesh, solid => true)');
RESET enable_nestloop;

SET st3d.enable_join = off;
SET enable_seqscan = off;
SET enable_hashjoin = off;
SET enable_mergejoin = off;
\echo == GiST
SELECT through('"by_box"', 'TABLE near_a_point');
SELECT through('"by_box"', format('SELECT p.id, m.id FROM probes AS p JOIN meshes AS m ON %s', condition))
FROM unnest('{m.mesh &&& p.mesh, "st3d_dwithin(m.mesh, p.mesh, 1)", "st3d_contains(p.mesh, m.mesh)"}'::text[]) AS condition;
SELECT through('"by_box"', 'SELECT id, ARRAY(SELECT mesh <-> p.mesh FROM meshes ORDER BY 1 LIMIT 5) FROM probes AS p WHERE id < 16');
SELECT through('small_by_box', 'SELECT p.id, s.id FROM probes AS p JOIN small AS s ON st3d_intersects(s.mesh, p.mesh)');
SELECT through('located_by_box', 'SELECT id FROM located WHERE st3d_dwithin(mesh, st3d_point(1, 2, 3, 7415), 2)');

\echo == Hash and B-tree
SELECT through('by_hash', 'SELECT p.id, m.id FROM probes AS p JOIN meshes AS m ON m.mesh = remade(p.mesh)');
SELECT through('by_order', 'SELECT p.id, s.id FROM probes AS p JOIN small AS s ON s.mesh = remade(p.mesh)');
SELECT through('by_order', 'SELECT id FROM small WHERE mesh > st3d_point(9, 9, 2) ORDER BY mesh LIMIT 50');
SELECT bt_index_parent_check(name, heapallindexed => true, rootdescend => true) FROM unnest('{by_order,by_facets}'::regclass[]) AS name;

\echo == Points and segments, old and new, through each kind of index
SELECT through('points_by_hash', 'SELECT a.id, b.id FROM points AS a JOIN points AS b ON b.mesh = remade(a.mesh) WHERE a.id % 20 < 2');
SELECT through('points_by_order', 'SELECT id, mesh FROM points WHERE mesh BETWEEN st3d_point(2, 0, 0) AND st3d_point(3, 5, 0)');
SELECT through('points_by_box', 'SELECT id, mesh <-> st3d_point(1, 1, 1) FROM points WHERE st3d_dwithin(mesh, st3d_point(2, 2, 0), 1)');
SELECT bt_index_parent_check('points_by_order', heapallindexed => true, rootdescend => true);
SELECT array_agg(id ORDER BY id), min(polyhedron3d_hash(mesh)), max(polyhedron3d_hash(mesh)), max(st3d_num_levels(mesh))
FROM points GROUP BY mesh ORDER BY mesh;
SELECT * FROM st3d_knn_join('SELECT id, mesh FROM points WHERE id % 20 < 2', 'points', 3) ORDER BY 1, 2;

\echo == Indexes on expressions
SELECT through('by_facets', 'SELECT id FROM meshes WHERE st3d_num_facets(mesh) > 12');
SELECT through('by_moved_box', 'SELECT id FROM meshes WHERE st3d_is_closed(mesh) AND st3d_translate(mesh, 100, 0, 0) &&& cube_at(100, 0, 0, 3)');
SELECT through('located_by_geometry', $$SELECT id FROM located WHERE doubled::geometry &&& 'SRID=7415;POINT Z (2 4 6)'::geometry$$);
RESET ALL;

\echo == Hash partitions, and their pruning
SELECT id, tableoid::regclass FROM hashed ORDER BY 1;
SELECT id, ARRAY(SELECT id FROM hashed WHERE mesh = remade(p.mesh) ORDER BY 1) FROM probes AS p ORDER BY 1;

\echo == Statistics tell a query of everything from one of nothing
SELECT estimated_rows('SELECT FROM meshes WHERE mesh &&& cube_at(-50, -50, -50, 100)') > 300,
       estimated_rows('SELECT FROM meshes WHERE mesh &&& cube_at(-500, 0, 0, 1)') < 30;
SELECT count(*) FROM pg_stats AS statistics WHERE schemaname = 'public' AND attname = 'mesh' AND tablename = 'meshes' AND statistics::text <> '';

\echo == SRIDs, defaults, domains, arrays, generated columns and PostGIS
SELECT format_type(atttypid, atttypmod) FROM pg_attribute WHERE attrelid = 'located'::regclass AND attname = 'mesh';
SELECT id, st3d_srid(mesh), md5(mesh::text), md5(hull::text), md5(parts::text), facets, doubled = st3d_scale(mesh, 2),
       md5(ST_AsEWKB(mesh::geometry)), geom::polyhedron3d = mesh
FROM located ORDER BY 1;

\echo == Views
TABLE neighbours ORDER BY 1, 3;
TABLE touching ORDER BY 1, 2;
SELECT sum(st3d_num_facets(mesh)) FROM scene, st3d_objects_from_glb(glb);

\echo == Sharded joins
TABLE sharded_pairs ORDER BY 1, 2;
SELECT * FROM st3d_sharded_intersects_join('kept', solid => true) ORDER BY 1, 2;
SELECT * FROM st3d_sharded_knn_join('kept', 3, exclude_self => true) ORDER BY 1, 3;
SELECT * FROM st3d_sharded_distance_join('rewritten', 2) ORDER BY 1, 2;
