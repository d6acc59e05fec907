\echo Use "ALTER EXTENSION st3d UPDATE" to load this file. \quit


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

-- Open meshes

CREATE FUNCTION st3d_why_open(mesh polyhedron3d) RETURNS TABLE (problem text, place polyhedron3d)
    AS 'MODULE_PATHNAME', 'st3d_why_open_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 20000 ROWS 5;
COMMENT ON FUNCTION st3d_why_open(polyhedron3d) IS
    'A row for each hole, T-junction, gap or flap that keeps the mesh open, with its place. None for a closed mesh.';

CREATE FUNCTION st3d_close(mesh polyhedron3d, tolerance float8 DEFAULT 0) RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'st3d_close_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 20000;
COMMENT ON FUNCTION st3d_close(polyhedron3d, float8) IS
    'Welds vertices and splits T-junctions within the tolerance, drops flaps, and caps holes. A closed mesh comes back as it is, and so does a sheet.';

CREATE FUNCTION st3d_collect_add(internal, polyhedron3d) RETURNS internal
    AS 'MODULE_PATHNAME', 'st3d_collect_add_wrapper'
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 2000;

CREATE FUNCTION st3d_collect_combine(internal, internal) RETURNS internal
    AS 'MODULE_PATHNAME', 'st3d_collect_combine_wrapper'
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 2000;

CREATE FUNCTION st3d_collect_serialize(internal) RETURNS bytea
    AS 'MODULE_PATHNAME', 'st3d_collect_serialize_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 2000;

CREATE FUNCTION st3d_collect_deserialize(bytea, internal) RETURNS internal
    AS 'MODULE_PATHNAME', 'st3d_collect_deserialize_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 2000;

CREATE FUNCTION st3d_collect_finish(internal) RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'st3d_collect_finish_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;

CREATE AGGREGATE st3d_collect(mesh polyhedron3d) (
    SFUNC = st3d_collect_add, STYPE = internal, FINALFUNC = st3d_collect_finish, PARALLEL = SAFE,
    COMBINEFUNC = st3d_collect_combine, SERIALFUNC = st3d_collect_serialize, DESERIALFUNC = st3d_collect_deserialize
);
COMMENT ON AGGREGATE st3d_collect(polyhedron3d) IS
    'One mesh of the rows'' facets, in their order. NULLs are skipped, and no rows give NULL.';
-- Tiles, for distributed and partitioned tables

CREATE FUNCTION st3d_tile(mesh polyhedron3d, size float8) RETURNS bigint
    AS 'MODULE_PATHNAME', 'st3d_tile_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 20;
COMMENT ON FUNCTION st3d_tile(polyhedron3d, float8) IS
    'The number of a left mesh''s one home, among cubes of that size. A mesh wider than a quarter of the size is an error.';

CREATE FUNCTION st3d_tiles(mesh polyhedron3d, size float8, reach float8) RETURNS SETOF bigint
    AS 'MODULE_PATHNAME', 'st3d_tiles_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 50 ROWS 3;
COMMENT ON FUNCTION st3d_tiles(polyhedron3d, float8, float8) IS
    'Each tile that needs a copy of a right mesh, so that a join on the tile finds every pair up to reach apart, once.';


-- The planner

-- It calls a support function early, which loads the library in time for a connection's first query.
ALTER FUNCTION st3d_distance(polyhedron3d, polyhedron3d, boolean) SUPPORT polyhedron3d_support;
ALTER FUNCTION polyhedron3d_distance(polyhedron3d, polyhedron3d) SUPPORT polyhedron3d_support;
ALTER FUNCTION polyhedron3d_boxes_overlap(polyhedron3d, polyhedron3d) SUPPORT polyhedron3d_support;
ALTER FUNCTION st3d_clash(polyhedron3d, polyhedron3d) SUPPORT polyhedron3d_support;
