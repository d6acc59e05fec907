
-- Two meshes

CREATE FUNCTION polyhedron3d_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME', 'polyhedron3d_support_wrapper'
    LANGUAGE c STRICT;

CREATE FUNCTION st3d_distance(a polyhedron3d, b polyhedron3d, solid boolean DEFAULT false)
    RETURNS float8
    AS 'MODULE_PATHNAME', 'st3d_distance_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 2000;
COMMENT ON FUNCTION st3d_distance(polyhedron3d, polyhedron3d, boolean) IS
    'The least distance between two surfaces; NULL if either is empty. With solid, a closed mesh also holds its interior.';

CREATE FUNCTION st3d_dwithin(
    a polyhedron3d, b polyhedron3d, max_distance float8, solid boolean DEFAULT false
) RETURNS boolean
    AS 'MODULE_PATHNAME', 'st3d_dwithin_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 500 SUPPORT polyhedron3d_support;
COMMENT ON FUNCTION st3d_dwithin(polyhedron3d, polyhedron3d, float8, boolean) IS
    'Whether the distance is at most max_distance.';

CREATE FUNCTION st3d_intersects(a polyhedron3d, b polyhedron3d, solid boolean DEFAULT false)
    RETURNS boolean
    AS 'MODULE_PATHNAME', 'st3d_intersects_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 500 SUPPORT polyhedron3d_support;
COMMENT ON FUNCTION st3d_intersects(polyhedron3d, polyhedron3d, boolean) IS
    'Whether the meshes touch, decided exactly.';

CREATE FUNCTION st3d_contains(a polyhedron3d, b polyhedron3d) RETURNS boolean
    AS 'MODULE_PATHNAME', 'st3d_contains_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 2000 SUPPORT polyhedron3d_support;
COMMENT ON FUNCTION st3d_contains(polyhedron3d, polyhedron3d) IS
    'Whether a is closed, and all of b is in its interior without touching any of its facets.';

CREATE FUNCTION st3d_closest_points(
    a polyhedron3d, b polyhedron3d,
    OUT on_a float8[], OUT on_b float8[]
)
    AS 'MODULE_PATHNAME', 'st3d_closest_points_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 2000;
COMMENT ON FUNCTION st3d_closest_points(polyhedron3d, polyhedron3d) IS
    'A point of each surface, as {x,y,z}, where they come closest; NULL if either is empty.';
