
-- Overlap and contact

CREATE FUNCTION st3d_overlap_volume(a polyhedron3d, b polyhedron3d) RETURNS float8
    AS 'MODULE_PATHNAME', 'st3d_overlap_volume_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION st3d_overlap_volume(polyhedron3d, polyhedron3d) IS
    'The volume of what is inside both meshes; NULL if either is open or empty.';

CREATE FUNCTION st3d_contact(a polyhedron3d, b polyhedron3d, max_distance float8) RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'st3d_contact_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION st3d_contact(polyhedron3d, polyhedron3d, float8) IS
    'The part of a''s surface from which b''s is at most max_distance away along the normal, either way. It may be empty.';

CREATE FUNCTION st3d_contact_join(
    left_side text,
    right_side text,
    max_distance float8,
    exclude_self boolean DEFAULT false
) RETURNS TABLE (left_id bigint, right_id bigint, area float8)
    AS 'MODULE_PATHNAME', 'st3d_contact_join_wrapper'
    LANGUAGE c STABLE STRICT COST 100000 ROWS 10000;
COMMENT ON FUNCTION st3d_contact_join(text, text, float8, boolean) IS
    'The pairs whose st3d_contact is not empty, with its area. A side is a table name, or a SELECT of a key and a mesh.';

CREATE FUNCTION st3d_contact_join(
    left_side text,
    right_side text,
    max_distance float8,
    key_type anyelement,
    exclude_self boolean DEFAULT false
) RETURNS TABLE (left_id anyelement, right_id anyelement, area float8)
    AS 'MODULE_PATHNAME', 'st3d_contact_join_keyed_wrapper'
    LANGUAGE c STABLE COST 100000 ROWS 10000;
COMMENT ON FUNCTION st3d_contact_join(text, text, float8, anyelement, boolean) IS
    'The same, with keys of the type of key_type: pass NULL::text, NULL::uuid and so on.';
