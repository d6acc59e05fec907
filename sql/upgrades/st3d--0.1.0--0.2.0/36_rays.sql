
-- Rays

CREATE FUNCTION st3d_first_hit(
    segment polyhedron3d,
    mesh polyhedron3d,
    skip float8 DEFAULT 0,
    OUT distance float8,
    OUT location polyhedron3d
)
    AS 'MODULE_PATHNAME', 'st3d_first_hit_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 500;
COMMENT ON FUNCTION st3d_first_hit(polyhedron3d, polyhedron3d, float8) IS
    'The point of the mesh nearest to the segment''s start, among those on the segment and at least skip along it. NULLs if there is none.';

CREATE FUNCTION st3d_first_hit_join(
    left_side text,
    right_side text,
    skip float8 DEFAULT 0,
    exclude_self boolean DEFAULT false
) RETURNS TABLE (left_id bigint, right_id bigint, distance float8, location polyhedron3d)
    AS 'MODULE_PATHNAME', 'st3d_first_hit_join_wrapper'
    LANGUAGE c STABLE STRICT COST 100000 ROWS 10000;
COMMENT ON FUNCTION st3d_first_hit_join(text, text, float8, boolean) IS
    'For each left segment that hits anything, the right mesh that it hits first, with ties to the lower key. A side is a table name, or a SELECT of a key and a mesh.';

CREATE FUNCTION st3d_first_hit_join(
    left_side text,
    right_side text,
    key_type anyelement,
    skip float8 DEFAULT 0,
    exclude_self boolean DEFAULT false
) RETURNS TABLE (left_id anyelement, right_id anyelement, distance float8, location polyhedron3d)
    AS 'MODULE_PATHNAME', 'st3d_first_hit_join_keyed_wrapper'
    LANGUAGE c STABLE COST 100000 ROWS 10000;
COMMENT ON FUNCTION st3d_first_hit_join(text, text, anyelement, float8, boolean) IS
    'The same, with keys of the type of key_type: pass NULL::text, NULL::uuid and so on. A numeric type needs the name, as in key_type => NULL::numeric, or it is taken for skip.';
