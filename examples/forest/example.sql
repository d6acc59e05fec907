-- The 3DPipe paper's case study: find a tornado's corridor from standing and fallen trees.
CREATE TABLE trees (id bigint PRIMARY KEY, is_standing boolean, is_in_track boolean, mesh polyhedron3d);
\copy trees FROM PROGRAM 'st3d-generate forest $((SMALL ? 500 : 1400))'
ANALYZE trees;
\set ECHO all
SELECT is_standing, count(*) FROM trees GROUP BY 1 ORDER BY 1;

-- Count each fallen tree's standing neighbours within 60 m. As a share of all its neighbours,
-- the count does not drop at the edge of the survey. The threshold is half the share in undamaged forest.
\timing on
CREATE TABLE fallen AS
    SELECT f.id, count(*) FILTER (WHERE n.is_standing) AS standing,
           avg(n.is_standing::int) < 0.36 AS is_in_corridor
    FROM trees f JOIN trees n ON st3d_dwithin(f.mesh, n.mesh, 60)
    WHERE NOT f.is_standing
    GROUP BY f.id;
\timing off

-- How well that agrees with the track that the generator knows.
CREATE VIEW agreement AS
    SELECT round(avg((is_in_corridor = is_in_track)::int), 3) AS agreement,
           round(avg(is_in_track::int) FILTER (WHERE is_in_corridor), 3) AS precision,
           round(avg(is_in_corridor::int) FILTER (WHERE is_in_track), 3) AS recall
    FROM fallen JOIN trees USING (id);
TABLE agreement;

-- The fallen trees that come within a metre of a trail at hip height.
CREATE TABLE trail AS
    SELECT format('LINESTRING Z (%s)', string_agg(format('%s %s 1', 330 + 90 * sin(y / 130.0), y), ',' ORDER BY y))::polyhedron3d AS mesh
    FROM generate_series(0, 980, 10) AS y;
CREATE TABLE blocking AS
    SELECT t.id, round(on_b[1]) AS x, round(on_b[2]) AS y
    FROM trees t JOIN trail ON st3d_dwithin(t.mesh, trail.mesh, 1), st3d_closest_points(t.mesh, trail.mesh)
    WHERE NOT t.is_standing;
SELECT * FROM blocking ORDER BY y;
\set ECHO none
DO 'BEGIN ASSERT (SELECT agreement > 0.9 FROM agreement) AND EXISTS (TABLE blocking); END';
