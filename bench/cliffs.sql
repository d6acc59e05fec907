-- The tables of cliffs.py.

-- A closed unit ball of 2n(n - 1) facets, with its south pole at the given height.
CREATE FUNCTION pg_temp.ball(n int, south_pole float8 = -1) RETURNS polyhedron3d LANGUAGE sql AS $$
    WITH grid AS (
        SELECT ring, step, ring * n + step + 1 AS here, ring * n + (step + 1) % n + 1 AS east
        FROM generate_series(0, n) AS ring, generate_series(0, n - 1) AS step
    ), facets (corners) AS (
        SELECT ARRAY[here, here + n, east] FROM grid WHERE ring BETWEEN 1 AND n - 1
        UNION ALL
        SELECT ARRAY[east, here + n, east + n] FROM grid WHERE ring < n - 1
    )
    SELECT st3d_from_arrays(
        array_agg(ARRAY[radius * cosd(360.0 * step / n), radius * sind(360.0 * step / n),
            CASE WHEN ring = n THEN south_pole ELSE cosd(180.0 * ring / n) END] ORDER BY here),
        ARRAY(SELECT corners FROM facets))
    FROM grid, sind(180.0 * ring / n) AS radius
$$;

-- A height field over n by n unit squares.
CREATE FUNCTION pg_temp.sheet(n int, hill_height float8) RETURNS polyhedron3d LANGUAGE sql AS $$
    WITH grid AS (
        SELECT x, y, x * (n + 1) + y + 1 AS here, (x + 1) * (n + 1) + y + 1 AS east
        FROM generate_series(0, n) AS x, generate_series(0, n) AS y
    )
    SELECT st3d_from_arrays(
        array_agg(ARRAY[x, y, hill_height * sin(x / 9.0) * cos(y / 7.0)] ORDER BY here),
        ARRAY(SELECT corners
              FROM grid, LATERAL (VALUES (ARRAY[here, east, here + 1]), (ARRAY[here + 1, east, east + 1])) AS half (corners)
              WHERE greatest(x, y) < n))
    FROM grid
$$;

-- About 0.1 apart. The stray vertex is on the far side, as one left at the origin of a national grid would be.
CREATE TEMP TABLE balls AS
SELECT clean, pg_temp.ball(100, -5e6) AS stray, st3d_translate(clean, 1.2124, 1.2124, 1.2124) AS neighbour
FROM pg_temp.ball(100) AS clean;

CREATE TEMP TABLE hills_in_metres AS
SELECT below, st3d_translate(below, 0, 0, 0.5) AS above FROM pg_temp.sheet(100, 20) AS below;

CREATE TEMP TABLE hills_in_degrees AS
SELECT st3d_affine(below, unit, 0, 0, 0, unit, 0, 0, 0, 1, 11, 48, 0) AS below,
       st3d_affine(above, unit, 0, 0, 0, unit, 0, 0, 0, 1, 11, 48, 0) AS above
FROM hills_in_metres, CAST(1e-5 AS float8) AS unit;

CREATE TEMP TABLE floors AS
SELECT ground, st3d_translate(ground, 0, 0, 100) AS near, st3d_translate(ground, 0, 0, 10000) AS far
FROM pg_temp.sheet(100, 0) AS ground;

CREATE TEMP VIEW lattice AS
SELECT id, st3d_point(id % 22, id / 22 % 22, id / (22 * 22)) AS mesh FROM generate_series(1, 10000) AS id;

CREATE TEMP VIEW one_spot AS SELECT id, st3d_point(1, 2, 3) AS mesh FROM generate_series(1, 10000) AS id;

CREATE TEMP TABLE equal_balls AS SELECT id, mesh FROM pg_temp.ball(13) AS mesh, generate_series(1, 500) AS id;

CREATE TEMP TABLE scattered_balls AS
SELECT id, st3d_translate(mesh, 4 + sin(id), sin(1.7 * id), sin(2.9 * id)) AS mesh
FROM pg_temp.ball(13) AS mesh, generate_series(1, 1000) AS id;

CREATE TEMP TABLE terrain AS SELECT pg_temp.sheet(500, 5) AS mesh;

CREATE TEMP TABLE drones AS
SELECT st3d_point(250 + 240 * sin(id), 250 + 240 * sin(1.7 * id), 8) AS mesh FROM generate_series(1, 5000) AS id;

SELECT setseed(0);
CREATE TEMP TABLE towns_in_two_srids AS
SELECT id, id % 2 AS town, st3d_point(1000 * random(), 1000 * random(), 0, 7415 + id % 2) AS mesh
FROM generate_series(1, 20000) AS id;

CREATE TEMP TABLE towns_in_one_srid AS SELECT id, town, st3d_set_srid(mesh, 7415) AS mesh FROM towns_in_two_srids;

CREATE TEMP TABLE regions AS
SELECT id, st3d_scale(mesh, 10 + id / 2.0) AS mesh FROM pg_temp.ball(100) AS mesh, generate_series(0, 3) AS id;

CREATE TEMP TABLE samples AS
SELECT id, st3d_point(7 * sin(id), 7 * sin(1.7 * id), 7 * sin(2.9 * id)) AS mesh FROM generate_series(1, 500) AS id;

ANALYZE towns_in_two_srids, towns_in_one_srid, regions, samples;

-- A cube of side 34 with 4,096 unit cavities, given by their low corners.
CREATE TEMP TABLE cavities AS
SELECT row_number() OVER () AS id, x, y, z
FROM generate_series(1, 31, 2) AS x, generate_series(1, 31, 2) AS y, generate_series(1, 31, 2) AS z;

CREATE TEMP TABLE sponge AS
WITH unit (cube) AS (
    SELECT st3d_from_arrays(
        ARRAY(SELECT ARRAY[corner & 1, corner >> 1 & 1, corner >> 2]::float8[] FROM generate_series(0, 7) AS corner),
        '{{1,3,4}, {1,4,2}, {5,6,8}, {5,8,7}, {1,2,6}, {1,6,5}, {3,7,8}, {3,8,4}, {1,5,7}, {1,7,3}, {2,4,8}, {2,8,6}}')
), shells (shell) AS (
    SELECT st3d_translate(cube, x, y, z) FROM unit, cavities
    UNION ALL
    SELECT st3d_scale(cube, 34) FROM unit
)
SELECT format('GEOMETRYCOLLECTION Z (%s)', string_agg(st3d_as_wkt(shell), ', '))::polyhedron3d AS mesh FROM shells;

-- Two capped cylinders of 2,000 sides, one inside the other, tilted.
CREATE TEMP TABLE tank AS
WITH rim AS (
    SELECT wall, side, half_height,
           concat_ws(' ', radius * cosd(side * 0.18), radius * sind(side * 0.18)) AS here
    FROM (VALUES ('outer', 1, 5), ('inner', 0.95, 4.95)) AS walls (wall, radius, half_height),
         generate_series(0, 1999) AS side
), facets AS (
    SELECT format(pattern, rim.here, next.here, -rim.half_height, rim.half_height) AS facet
    FROM rim JOIN rim AS next ON next.wall = rim.wall AND next.side = (rim.side + 1) % 2000,
         unnest(ARRAY[
             '((%1$s %3$s, %2$s %3$s, %2$s %4$s, %1$s %3$s))', '((%1$s %3$s, %2$s %4$s, %1$s %4$s, %1$s %3$s))',
             '((0 0 %4$s, %1$s %4$s, %2$s %4$s, 0 0 %4$s))', '((0 0 %3$s, %2$s %3$s, %1$s %3$s, 0 0 %3$s))'
         ]) AS pattern
)
SELECT st3d_rotate(format('TIN Z (%s)', string_agg(facet, ', '))::polyhedron3d, 1, 1, 2, 0) AS mesh FROM facets;
