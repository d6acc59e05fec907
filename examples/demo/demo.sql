\set QUIET on
\pset footer off
\echo Generating 10 branching vessels and 2,000 nuclei...
CREATE TABLE vessels (id bigint PRIMARY KEY, mesh polyhedron3d);
CREATE TABLE nuclei (id bigint PRIMARY KEY, mesh polyhedron3d);
\copy vessels FROM PROGRAM 'st3d-generate vessels 10'
\copy nuclei FROM PROGRAM 'st3d-generate nuclei 10'
VACUUM ANALYZE;
\echo
\timing on
\set ECHO all
-- Which nuclei touch a vessel?
SELECT * FROM st3d_intersects_join('nuclei', 'vessels') ORDER BY 1 LIMIT 3;
-- How many are within 50 micrometres of each vessel?
SELECT right_id AS vessel, count(*) FROM st3d_within_join('nuclei', 'vessels', 50) GROUP BY 1 ORDER BY 1 LIMIT 3;
-- The closest pairs of nuclei that do not touch.
SELECT * FROM st3d_distance_join('nuclei', 'nuclei', 10) WHERE left_id < right_id AND distance > 0 ORDER BY distance LIMIT 3;
-- Each nucleus's three nearest neighbours.
SELECT * FROM st3d_knn_join('nuclei', 'nuclei', 3, exclude_self => true) ORDER BY 1, 3 LIMIT 6;
-- Where that join spent its time.
SELECT * FROM st3d_last_join();
