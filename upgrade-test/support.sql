-- What the other files share. Meshes are made in SQL, so that every build is given the same ones.

CREATE FUNCTION cube_at(x float8, y float8, z float8, side float8) RETURNS polyhedron3d IMMUTABLE LANGUAGE sql
    RETURN st3d_translate(st3d_scale(st3d_from_arrays(
        '{0,0,0, 1,0,0, 1,1,0, 0,1,0, 0,0,1, 1,0,1, 1,1,1, 0,1,1}',
        '{1,3,2, 1,4,3, 5,6,7, 5,7,8, 1,2,6, 1,6,5, 2,3,7, 2,7,6, 3,4,8, 3,8,7, 4,1,5, 4,5,8}'), side), x, y, z);

-- A closed torus of 2n² facets, about the z axis.
CREATE FUNCTION torus(n integer, radius float8) RETURNS polyhedron3d IMMUTABLE LANGUAGE sql
    RETURN st3d_from_arrays(
        ARRAY(SELECT ARRAY[(radius + 2 * cosd(around)) * cosd(along), (radius + 2 * cosd(around)) * sind(along), 2 * sind(around)]
              FROM generate_series(0, n * n - 1) AS i,
                   LATERAL (VALUES (i / n * 360.0 / n, i % n * 360.0 / n)) AS angles (along, around) ORDER BY i),
        ARRAY(SELECT corners
              FROM generate_series(0, n * n - 1) AS i,
                   LATERAL (VALUES (i, i / n * n + (i + 1) % n)) AS edge (a, b),
                   LATERAL (VALUES (ARRAY[a + 1, (a + n) % (n * n) + 1, b + 1]),
                                   (ARRAY[b + 1, (a + n) % (n * n) + 1, (b + n) % (n * n) + 1])) AS halves (corners)
              ORDER BY i, corners));

-- One mesh with the facets of both.
CREATE FUNCTION merged(a polyhedron3d, b polyhedron3d) RETURNS polyhedron3d IMMUTABLE LANGUAGE sql
    RETURN (left(st3d_as_wkt(a), -1) || ',' || substring(st3d_as_wkt(b) FROM '\((.*)'))::polyhedron3d;

-- The same geometry, in whatever format the running build stores.
CREATE FUNCTION remade(mesh polyhedron3d) RETURNS polyhedron3d IMMUTABLE LANGUAGE sql RETURN mesh::text::polyhedron3d;

-- For sums, whose last bits depend on the order of the facets.
CREATE FUNCTION rounded(value float8) RETURNS text STABLE LANGUAGE sql RETURN to_char(value, '9.99999999999EEEE');

-- A query's rows, in order of their text. It fails if there are none, or if the plan lacks the words.
CREATE FUNCTION through(words text, query text) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
    plan json;
BEGIN
    EXECUTE 'EXPLAIN (FORMAT json) ' || query INTO plan;
    ASSERT strpos(plan::text, words) > 0, format('%s is not in the plan of %s: %s', words, query, plan);
    RETURN QUERY EXECUTE format('SELECT answer::text FROM (%s) AS answer ORDER BY 1', query);
    ASSERT FOUND, format('%s gave no rows', query);
END $$;

CREATE FUNCTION estimated_rows(query text) RETURNS float8 LANGUAGE plpgsql AS $$
DECLARE
    plan json;
BEGIN
    EXECUTE 'EXPLAIN (FORMAT json) ' || query INTO plan;
    RETURN plan -> 0 -> 'Plan' ->> 'Plan Rows';
END $$;
