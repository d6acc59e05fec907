
-- Reading meshes

CREATE FUNCTION polyhedron3d_reading_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME', 'polyhedron3d_reading_support_wrapper'
    LANGUAGE c STRICT;

ALTER FUNCTION st3d_from_wkb(bytea) SUPPORT polyhedron3d_reading_support;
ALTER FUNCTION st3d_point(float8, float8, float8, integer) COST 5;

CREATE FUNCTION st3d_segment(
    x1 float8, y1 float8, z1 float8, x2 float8, y2 float8, z2 float8, srid integer DEFAULT 0
) RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'st3d_segment_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 5;
COMMENT ON FUNCTION st3d_segment(float8, float8, float8, float8, float8, float8, integer) IS
    'A segment from the first point to the second, as a mesh of one facet whose last two corners are equal.';
