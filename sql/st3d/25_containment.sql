
-- Containment

CREATE FUNCTION st3d_contains_join(left_side text, right_side text, exclude_self boolean DEFAULT false)
    RETURNS TABLE (left_id bigint, right_id bigint)
    AS 'MODULE_PATHNAME', 'st3d_contains_join_wrapper'
    LANGUAGE c STABLE STRICT COST 100000 ROWS 10000;
COMMENT ON FUNCTION st3d_contains_join(text, text, boolean) IS
    'The pairs in which the left mesh contains the right one, as st3d_contains has it. A side is a table name, or a SELECT of a key and a mesh.';

CREATE FUNCTION st3d_contains_join(
    left_side text,
    right_side text,
    key_type anyelement,
    exclude_self boolean DEFAULT false
) RETURNS TABLE (left_id anyelement, right_id anyelement)
    AS 'MODULE_PATHNAME', 'st3d_contains_join_keyed_wrapper'
    LANGUAGE c STABLE COST 100000 ROWS 10000;
COMMENT ON FUNCTION st3d_contains_join(text, text, anyelement, boolean) IS
    'The same, with keys of the type of key_type: pass NULL::text, NULL::uuid and so on.';
