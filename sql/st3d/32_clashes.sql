
-- Clashes and duplicates

CREATE FUNCTION st3d_clashes(a polyhedron3d, b polyhedron3d, tolerance float8) RETURNS boolean
    AS 'MODULE_PATHNAME', 'st3d_clashes_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 2000 SUPPORT polyhedron3d_support;
COMMENT ON FUNCTION st3d_clashes(polyhedron3d, polyhedron3d, float8) IS
    'Whether the depth that st3d_clash gives is above the tolerance. Meshes that only touch do not clash.';

CREATE FUNCTION st3d_clash(a polyhedron3d, b polyhedron3d, OUT depth float8, OUT location polyhedron3d)
    AS 'MODULE_PATHNAME', 'st3d_clash_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION st3d_clash(polyhedron3d, polyhedron3d) IS
    'How deep the meshes run into each other, up to 1% low, and a point of the overlap. 0 and NULL if they touch or are apart; NULL if either is empty.';

CREATE FUNCTION st3d_clash_join(
    left_side text,
    right_side text,
    tolerance float8,
    exclude_self boolean DEFAULT false
) RETURNS TABLE (left_id bigint, right_id bigint, depth float8, location polyhedron3d)
    AS 'MODULE_PATHNAME', 'st3d_clash_join_wrapper'
    LANGUAGE c STABLE STRICT COST 100000 ROWS 10000;
COMMENT ON FUNCTION st3d_clash_join(text, text, float8, boolean) IS
    'The pairs that are deeper than the tolerance, with what st3d_clash gives for each. A side is a table name, or a SELECT of a key and a mesh.';

CREATE FUNCTION st3d_clash_join(
    left_side text,
    right_side text,
    tolerance float8,
    key_type anyelement,
    exclude_self boolean DEFAULT false
) RETURNS TABLE (left_id anyelement, right_id anyelement, depth float8, location polyhedron3d)
    AS 'MODULE_PATHNAME', 'st3d_clash_join_keyed_wrapper'
    LANGUAGE c STABLE COST 100000 ROWS 10000;
COMMENT ON FUNCTION st3d_clash_join(text, text, float8, anyelement, boolean) IS
    'The same, with keys of the type of key_type: pass NULL::text, NULL::uuid and so on.';

CREATE FUNCTION st3d_hausdorff_distance(a polyhedron3d, b polyhedron3d) RETURNS float8
    AS 'MODULE_PATHNAME', 'st3d_hausdorff_distance_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION st3d_hausdorff_distance(polyhedron3d, polyhedron3d) IS
    'How far any point of either surface is from the other, up to 1% low; 0 for duplicates, however they are triangulated. NULL if either is empty.';
