\echo Use "CREATE EXTENSION st3d" to load this file. \quit

-- The type

CREATE TYPE polyhedron3d;

CREATE FUNCTION polyhedron3d_in(cstring, oid, integer) RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'polyhedron3d_in_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;

CREATE FUNCTION polyhedron3d_out(polyhedron3d) RETURNS cstring
    AS 'MODULE_PATHNAME', 'polyhedron3d_out_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 2000;

CREATE FUNCTION polyhedron3d_recv(internal, oid, integer) RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'polyhedron3d_recv_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;

CREATE FUNCTION polyhedron3d_send(polyhedron3d) RETURNS bytea
    AS 'MODULE_PATHNAME', 'polyhedron3d_send_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 1000;

CREATE FUNCTION polyhedron3d_typmod_in(cstring[]) RETURNS integer
    AS 'MODULE_PATHNAME', 'polyhedron3d_typmod_in_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;

CREATE FUNCTION polyhedron3d_typmod_out(integer) RETURNS cstring
    AS 'MODULE_PATHNAME', 'polyhedron3d_typmod_out_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;

CREATE FUNCTION polyhedron3d_analyze(internal) RETURNS boolean
    AS 'MODULE_PATHNAME', 'polyhedron3d_analyze_wrapper'
    LANGUAGE c STRICT;

-- Without compression, a header or one voxel can be read as a slice.
CREATE TYPE polyhedron3d (
    INPUT = polyhedron3d_in,
    OUTPUT = polyhedron3d_out,
    RECEIVE = polyhedron3d_recv,
    SEND = polyhedron3d_send,
    TYPMOD_IN = polyhedron3d_typmod_in,
    TYPMOD_OUT = polyhedron3d_typmod_out,
    ANALYZE = polyhedron3d_analyze,
    INTERNALLENGTH = VARIABLE,
    STORAGE = external
);
COMMENT ON TYPE polyhedron3d IS
    'A triangle mesh with an SRID, prepared for joins. Input is its own output, or (E)WKT or hex (E)WKB with Z. polyhedron3d(srid) admits one SRID, and gives it to a mesh that has none.';

CREATE FUNCTION polyhedron3d(polyhedron3d, integer) RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'polyhedron3d_in_column_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100;

CREATE CAST (polyhedron3d AS polyhedron3d) WITH FUNCTION polyhedron3d(polyhedron3d, integer) AS IMPLICIT;

-- Joins

CREATE FUNCTION st3d_intersects_join(
    left_side text,
    right_side text,
    exclude_self boolean DEFAULT false,
    solid boolean DEFAULT false
) RETURNS TABLE (left_id bigint, right_id bigint)
    AS 'MODULE_PATHNAME', 'st3d_intersects_join_wrapper'
    LANGUAGE c STABLE STRICT COST 100000 ROWS 10000;
COMMENT ON FUNCTION st3d_intersects_join(text, text, boolean, boolean) IS
    'The pairs whose meshes touch. A side is a table name, or a SELECT of a key and a mesh.';

CREATE FUNCTION st3d_intersects_join(
    left_side text,
    right_side text,
    key_type anyelement,
    exclude_self boolean DEFAULT false,
    solid boolean DEFAULT false
) RETURNS TABLE (left_id anyelement, right_id anyelement)
    AS 'MODULE_PATHNAME', 'st3d_intersects_join_keyed_wrapper'
    LANGUAGE c STABLE COST 100000 ROWS 10000;
COMMENT ON FUNCTION st3d_intersects_join(text, text, anyelement, boolean, boolean) IS
    'The same, with keys of the type of key_type: pass NULL::text, NULL::uuid and so on.';

CREATE FUNCTION st3d_within_join(
    left_side text,
    right_side text,
    max_distance float8,
    exclude_self boolean DEFAULT false,
    solid boolean DEFAULT false
) RETURNS TABLE (left_id bigint, right_id bigint)
    AS 'MODULE_PATHNAME', 'st3d_within_join_wrapper'
    LANGUAGE c STABLE STRICT COST 100000 ROWS 10000;
COMMENT ON FUNCTION st3d_within_join(text, text, float8, boolean, boolean) IS
    'The pairs at most max_distance apart. A side is a table name, or a SELECT of a key and a mesh.';

CREATE FUNCTION st3d_within_join(
    left_side text,
    right_side text,
    max_distance float8,
    key_type anyelement,
    exclude_self boolean DEFAULT false,
    solid boolean DEFAULT false
) RETURNS TABLE (left_id anyelement, right_id anyelement)
    AS 'MODULE_PATHNAME', 'st3d_within_join_keyed_wrapper'
    LANGUAGE c STABLE COST 100000 ROWS 10000;
COMMENT ON FUNCTION st3d_within_join(text, text, float8, anyelement, boolean, boolean) IS
    'The same, with keys of the type of key_type: pass NULL::text, NULL::uuid and so on.';

CREATE FUNCTION st3d_distance_join(
    left_side text,
    right_side text,
    max_distance float8,
    exclude_self boolean DEFAULT false,
    solid boolean DEFAULT false
) RETURNS TABLE (left_id bigint, right_id bigint, distance float8)
    AS 'MODULE_PATHNAME', 'st3d_distance_join_wrapper'
    LANGUAGE c STABLE STRICT COST 100000 ROWS 10000;
COMMENT ON FUNCTION st3d_distance_join(text, text, float8, boolean, boolean) IS
    'The pairs at most max_distance apart, with their distances. A side is a table name, or a SELECT of a key and a mesh.';

CREATE FUNCTION st3d_distance_join(
    left_side text,
    right_side text,
    max_distance float8,
    key_type anyelement,
    exclude_self boolean DEFAULT false,
    solid boolean DEFAULT false
) RETURNS TABLE (left_id anyelement, right_id anyelement, distance float8)
    AS 'MODULE_PATHNAME', 'st3d_distance_join_keyed_wrapper'
    LANGUAGE c STABLE COST 100000 ROWS 10000;
COMMENT ON FUNCTION st3d_distance_join(text, text, float8, anyelement, boolean, boolean) IS
    'The same, with keys of the type of key_type: pass NULL::text, NULL::uuid and so on.';

CREATE FUNCTION st3d_knn_join(
    left_side text,
    right_side text,
    k integer,
    exclude_self boolean DEFAULT false,
    solid boolean DEFAULT false,
    ranked boolean DEFAULT true
) RETURNS TABLE (left_id bigint, right_id bigint, rank integer, distance float8)
    AS 'MODULE_PATHNAME', 'st3d_knn_join_wrapper'
    LANGUAGE c STABLE STRICT COST 100000 ROWS 10000;
COMMENT ON FUNCTION st3d_knn_join(text, text, integer, boolean, boolean, boolean) IS
    'Each left row''s k nearest right rows, ties going to the lower key. With ranked => false it may stop once the set is known, and leaves rank and distance NULL. A side is a table name, or a SELECT of a key and a mesh.';

CREATE FUNCTION st3d_knn_join(
    left_side text,
    right_side text,
    k integer,
    key_type anyelement,
    exclude_self boolean DEFAULT false,
    solid boolean DEFAULT false,
    ranked boolean DEFAULT true
) RETURNS TABLE (left_id anyelement, right_id anyelement, rank integer, distance float8)
    AS 'MODULE_PATHNAME', 'st3d_knn_join_keyed_wrapper'
    LANGUAGE c STABLE COST 100000 ROWS 10000;
COMMENT ON FUNCTION st3d_knn_join(text, text, integer, anyelement, boolean, boolean, boolean) IS
    'The same, with keys of the type of key_type: pass NULL::text, NULL::uuid and so on.';

CREATE FUNCTION st3d_last_join()
    RETURNS TABLE (
        stage text, device text, pairs_in bigint, confirmed bigint, removed bigint,
        bytes_read bigint, time_ms float8
    )
    AS 'MODULE_PATHNAME', 'st3d_last_join_wrapper'
    LANGUAGE c VOLATILE PARALLEL RESTRICTED ROWS 6;
COMMENT ON FUNCTION st3d_last_join() IS
    'A row for each stage of this connection''s last finished join.';

CREATE FUNCTION st3d_join_progress()
    RETURNS TABLE (pid integer, phase text, rows_done bigint, rows_total bigint, pairs_found bigint)
    AS 'MODULE_PATHNAME', 'st3d_join_progress_wrapper'
    LANGUAGE c VOLATILE PARALLEL RESTRICTED ROWS 10;
COMMENT ON FUNCTION st3d_join_progress() IS
    'A row for each running join that the caller may see in pg_stat_activity. While gathering it counts the rows read, and while joining the left rows done.';

CREATE FUNCTION st3d_devices()
    RETURNS TABLE (device text, name text, usable boolean, memory_bytes bigint, detail text)
    AS 'MODULE_PATHNAME', 'st3d_devices_wrapper'
    LANGUAGE c VOLATILE PARALLEL RESTRICTED ROWS 2;
COMMENT ON FUNCTION st3d_devices() IS
    'The CPU, and each GPU that was found or why none was.';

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

CREATE FUNCTION st3d_from_file(content bytea) RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'st3d_from_file_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION st3d_from_file(bytea) IS
    'Reads OFF, OBJ, STL, PLY, glTF, CityJSON, WKT or WKB, told apart by content, as one mesh.';

CREATE FUNCTION st3d_from_off(content bytea) RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'st3d_from_off_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION st3d_from_off(bytea) IS
    'Reads an OFF file.';

CREATE FUNCTION st3d_from_off(content text) RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'st3d_from_off_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION st3d_from_off(text) IS
    'The same, for content that is text.';

CREATE FUNCTION st3d_from_obj(content bytea) RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'st3d_from_obj_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION st3d_from_obj(bytea) IS
    'Reads an OBJ file as one mesh.';

CREATE FUNCTION st3d_from_obj(content text) RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'st3d_from_obj_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION st3d_from_obj(text) IS
    'The same, for content that is text.';

CREATE FUNCTION st3d_from_stl(content bytea) RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'st3d_from_stl_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION st3d_from_stl(bytea) IS
    'Reads an STL file as one mesh.';

CREATE FUNCTION st3d_from_stl(content text) RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'st3d_from_stl_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION st3d_from_stl(text) IS
    'The same, for content that is text.';

CREATE FUNCTION st3d_from_ply(content bytea) RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'st3d_from_ply_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION st3d_from_ply(bytea) IS
    'Reads a PLY file.';

CREATE FUNCTION st3d_from_ply(content text) RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'st3d_from_ply_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION st3d_from_ply(text) IS
    'The same, for content that is text.';

CREATE FUNCTION st3d_from_glb(content bytea, y_up boolean DEFAULT true) RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'st3d_from_glb_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION st3d_from_glb(bytea, boolean) IS
    'Reads a GLB, or a glTF with embedded buffers, as one mesh. It is turned from Y up to Z up unless y_up is false.';

-- It lowers the cost for a column of points or segments.
CREATE FUNCTION polyhedron3d_reading_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME', 'polyhedron3d_reading_support_wrapper'
    LANGUAGE c STRICT;

CREATE FUNCTION st3d_from_wkb(content bytea) RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'st3d_from_wkb_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000 SUPPORT polyhedron3d_reading_support;
COMMENT ON FUNCTION st3d_from_wkb(bytea) IS
    'Reads WKB or EWKB with Z.';

CREATE FUNCTION st3d_objects_from_file(content bytea, lod text DEFAULT NULL)
    RETURNS TABLE (name text, mesh polyhedron3d)
    AS 'MODULE_PATHNAME', 'st3d_objects_from_file_wrapper'
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100000 ROWS 100;
COMMENT ON FUNCTION st3d_objects_from_file(bytea, text) IS
    'A row for each object of a file in any format that st3d_from_file reads. lod is for CityJSON.';

CREATE FUNCTION st3d_objects_from_obj(content bytea) RETURNS TABLE (name text, mesh polyhedron3d)
    AS 'MODULE_PATHNAME', 'st3d_objects_from_obj_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100000 ROWS 100;
COMMENT ON FUNCTION st3d_objects_from_obj(bytea) IS
    'A row for each object or group of an OBJ file.';

CREATE FUNCTION st3d_objects_from_obj(content text) RETURNS TABLE (name text, mesh polyhedron3d)
    AS 'MODULE_PATHNAME', 'st3d_objects_from_obj_text_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100000 ROWS 100;
COMMENT ON FUNCTION st3d_objects_from_obj(text) IS
    'The same, for content that is text.';

CREATE FUNCTION st3d_objects_from_glb(content bytea, y_up boolean DEFAULT true)
    RETURNS TABLE (name text, mesh polyhedron3d)
    AS 'MODULE_PATHNAME', 'st3d_objects_from_glb_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100000 ROWS 100;
COMMENT ON FUNCTION st3d_objects_from_glb(bytea, boolean) IS
    'A row for each node of the default scene that has a mesh, in the scene''s coordinates.';

CREATE FUNCTION st3d_objects_from_cityjson(content bytea, lod text DEFAULT NULL)
    RETURNS TABLE (name text, mesh polyhedron3d)
    AS 'MODULE_PATHNAME', 'st3d_objects_from_cityjson_wrapper'
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100000 ROWS 100;
COMMENT ON FUNCTION st3d_objects_from_cityjson(bytea, text) IS
    'A row for each city object of CityJSON or CityJSONSeq, with the file''s SRID, at lod or else at the object''s highest. One without such geometry has an empty mesh.';

CREATE FUNCTION st3d_objects_from_cityjson(content text, lod text DEFAULT NULL)
    RETURNS TABLE (name text, mesh polyhedron3d)
    AS 'MODULE_PATHNAME', 'st3d_objects_from_cityjson_text_wrapper'
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100000 ROWS 100;
COMMENT ON FUNCTION st3d_objects_from_cityjson(text, text) IS
    'The same, for content that is text.';

CREATE FUNCTION st3d_point(x float8, y float8, z float8, srid integer DEFAULT 0)
    RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'st3d_point_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 5;
COMMENT ON FUNCTION st3d_point(float8, float8, float8, integer) IS
    'A point, as a mesh of one facet with three equal corners.';

CREATE FUNCTION st3d_segment(
    x1 float8, y1 float8, z1 float8, x2 float8, y2 float8, z2 float8, srid integer DEFAULT 0
) RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'st3d_segment_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 5;
COMMENT ON FUNCTION st3d_segment(float8, float8, float8, float8, float8, float8, integer) IS
    'A segment from the first point to the second, as a mesh of one facet whose last two corners are equal.';

CREATE FUNCTION st3d_from_arrays(vertices float8[], triangles integer[]) RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'st3d_from_arrays_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION st3d_from_arrays(float8[], integer[]) IS
    'Makes a mesh of three coordinates for each vertex, and three indices from 1 for each triangle. The arrays may be flat or have three columns.';

CREATE FUNCTION st3d_prepare(
    mesh polyhedron3d, voxel_size integer DEFAULT 64, levels float8[] DEFAULT '{0.0625,0.25}'
) RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'st3d_prepare_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION st3d_prepare(polyhedron3d, integer, float8[]) IS
    'The same mesh prepared anew: voxels of at most voxel_size facets (8 to 256), and up to 8 levels of detail, each the share of the facets that it keeps. A dump keeps the geometry, and not these options.';

-- Writing meshes

CREATE FUNCTION st3d_as_wkt(mesh polyhedron3d) RETURNS text
    AS 'MODULE_PATHNAME', 'st3d_as_wkt_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 2000;
COMMENT ON FUNCTION st3d_as_wkt(polyhedron3d) IS
    'The mesh as a TIN Z, without its SRID.';

CREATE FUNCTION st3d_as_ewkb(mesh polyhedron3d) RETURNS bytea
    AS 'MODULE_PATHNAME', 'st3d_as_ewkb_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 2000;
COMMENT ON FUNCTION st3d_as_ewkb(polyhedron3d) IS
    'The mesh as a TIN Z in PostGIS''s extended WKB, with its SRID.';

CREATE FUNCTION st3d_as_off(mesh polyhedron3d) RETURNS text
    AS 'MODULE_PATHNAME', 'st3d_as_off_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 2000;
COMMENT ON FUNCTION st3d_as_off(polyhedron3d) IS
    'The mesh as an OFF file.';

CREATE FUNCTION st3d_as_obj(mesh polyhedron3d) RETURNS text
    AS 'MODULE_PATHNAME', 'st3d_as_obj_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 2000;
COMMENT ON FUNCTION st3d_as_obj(polyhedron3d) IS
    'The mesh as an OBJ file.';

CREATE FUNCTION st3d_as_stl(mesh polyhedron3d) RETURNS bytea
    AS 'MODULE_PATHNAME', 'st3d_as_stl_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 2000;
COMMENT ON FUNCTION st3d_as_stl(polyhedron3d) IS
    'The mesh as an STL file: binary if single precision holds every coordinate, and otherwise text.';

CREATE FUNCTION st3d_as_ply(mesh polyhedron3d) RETURNS bytea
    AS 'MODULE_PATHNAME', 'st3d_as_ply_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 2000;
COMMENT ON FUNCTION st3d_as_ply(polyhedron3d) IS
    'The mesh as a binary PLY file, in double precision.';

CREATE FUNCTION st3d_as_glb(mesh polyhedron3d) RETURNS bytea
    AS 'MODULE_PATHNAME', 'st3d_as_glb_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 2000;
COMMENT ON FUNCTION st3d_as_glb(polyhedron3d) IS
    'The mesh as a GLB file with Y up. Vertices are in single precision about the mesh''s centre.';

CREATE FUNCTION st3d_scene_finish(internal) RETURNS bytea
    AS 'MODULE_PATHNAME', 'st3d_scene_finish_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;

CREATE FUNCTION st3d_scene_add(internal, polyhedron3d) RETURNS internal
    AS 'MODULE_PATHNAME', 'st3d_scene_add_wrapper'
    LANGUAGE c STABLE PARALLEL SAFE COST 2000;

CREATE AGGREGATE st3d_as_glb_scene(mesh polyhedron3d) (
    SFUNC = st3d_scene_add, STYPE = internal, FINALFUNC = st3d_scene_finish, PARALLEL = SAFE
);
COMMENT ON AGGREGATE st3d_as_glb_scene(polyhedron3d) IS
    'A GLB scene of the rows'' meshes, each in a colour of its own.';

CREATE FUNCTION st3d_scene_add(internal, polyhedron3d, text) RETURNS internal
    AS 'MODULE_PATHNAME', 'st3d_scene_add_wrapper'
    LANGUAGE c STABLE PARALLEL SAFE COST 2000;

CREATE AGGREGATE st3d_as_glb_scene(mesh polyhedron3d, color text) (
    SFUNC = st3d_scene_add, STYPE = internal, FINALFUNC = st3d_scene_finish, PARALLEL = SAFE
);
COMMENT ON AGGREGATE st3d_as_glb_scene(polyhedron3d, text) IS
    'The same, in colours given as #rgb, #rrggbb or #rrggbbaa.';

CREATE FUNCTION st3d_scene_add(internal, polyhedron3d, text, text) RETURNS internal
    AS 'MODULE_PATHNAME', 'st3d_scene_add_wrapper'
    LANGUAGE c STABLE PARALLEL SAFE COST 2000;

CREATE AGGREGATE st3d_as_glb_scene(mesh polyhedron3d, color text, name text) (
    SFUNC = st3d_scene_add, STYPE = internal, FINALFUNC = st3d_scene_finish, PARALLEL = SAFE
);
COMMENT ON AGGREGATE st3d_as_glb_scene(polyhedron3d, text, text) IS
    'The same, with a name for each node.';

-- Measuring and moving

CREATE FUNCTION st3d_summary(mesh polyhedron3d) RETURNS text
    AS 'MODULE_PATHNAME', 'st3d_summary_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 5000;
COMMENT ON FUNCTION st3d_summary(polyhedron3d) IS
    'One line: closed or open, the counts, the SRID, the box and the size.';

CREATE FUNCTION st3d_num_facets(mesh polyhedron3d) RETURNS integer
    AS 'MODULE_PATHNAME', 'st3d_num_facets_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 20;
COMMENT ON FUNCTION st3d_num_facets(polyhedron3d) IS
    'The number of triangles.';

CREATE FUNCTION st3d_num_vertices(mesh polyhedron3d) RETURNS integer
    AS 'MODULE_PATHNAME', 'st3d_num_vertices_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 20;
COMMENT ON FUNCTION st3d_num_vertices(polyhedron3d) IS
    'The number of distinct vertices.';

CREATE FUNCTION st3d_area(mesh polyhedron3d) RETURNS float8
    AS 'MODULE_PATHNAME', 'st3d_area_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 1000;
COMMENT ON FUNCTION st3d_area(polyhedron3d) IS
    'The sum of the facets'' areas.';

CREATE FUNCTION st3d_is_closed(mesh polyhedron3d) RETURNS boolean
    AS 'MODULE_PATHNAME', 'st3d_is_closed_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 5000;
COMMENT ON FUNCTION st3d_is_closed(polyhedron3d) IS
    'Whether the mesh bounds a volume, and so has an interior for solid => true.';

CREATE FUNCTION st3d_volume(mesh polyhedron3d) RETURNS float8
    AS 'MODULE_PATHNAME', 'st3d_volume_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION st3d_volume(polyhedron3d) IS
    'The volume, whichever way the facets face; NULL for an open mesh. Cavities are left out, and parts that overlap each count in full.';

-- Not xmin and xmax: every table has system columns of those names.
CREATE FUNCTION st3d_box(
    mesh polyhedron3d,
    OUT min_x float8, OUT min_y float8, OUT min_z float8,
    OUT max_x float8, OUT max_y float8, OUT max_z float8
)
    AS 'MODULE_PATHNAME', 'st3d_box_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 20;
COMMENT ON FUNCTION st3d_box(polyhedron3d) IS
    'The axis-aligned box; NULL for an empty mesh.';

CREATE FUNCTION st3d_centroid(mesh polyhedron3d) RETURNS float8[]
    AS 'MODULE_PATHNAME', 'st3d_centroid_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 1000;
COMMENT ON FUNCTION st3d_centroid(polyhedron3d) IS
    'The centroid of the surface, as {x,y,z}. Lines are weighted by length, and points equally.';

CREATE FUNCTION st3d_srid(mesh polyhedron3d) RETURNS integer
    AS 'MODULE_PATHNAME', 'st3d_srid_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 20;
COMMENT ON FUNCTION st3d_srid(polyhedron3d) IS
    'The SRID, or 0 for none.';

CREATE FUNCTION st3d_set_srid(mesh polyhedron3d, srid integer) RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'st3d_set_srid_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100;
COMMENT ON FUNCTION st3d_set_srid(polyhedron3d, integer) IS
    'The same coordinates, labelled with another SRID.';

CREATE FUNCTION st3d_translate(mesh polyhedron3d, dx float8, dy float8, dz float8)
    RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'st3d_translate_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION st3d_translate(polyhedron3d, float8, float8, float8) IS
    'Moves the mesh.';

CREATE FUNCTION st3d_scale(mesh polyhedron3d, x float8, y float8, z float8) RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'st3d_scale_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION st3d_scale(polyhedron3d, float8, float8, float8) IS
    'Scales the mesh about the origin, along each axis.';

CREATE FUNCTION st3d_scale(mesh polyhedron3d, factor float8) RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'st3d_scale_evenly_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION st3d_scale(polyhedron3d, float8) IS
    'Scales the mesh about the origin.';

CREATE FUNCTION st3d_rotate(
    mesh polyhedron3d,
    radians float8,
    axis_x float8 DEFAULT 0,
    axis_y float8 DEFAULT 0,
    axis_z float8 DEFAULT 1
) RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'st3d_rotate_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION st3d_rotate(polyhedron3d, float8, float8, float8, float8) IS
    'Turns the mesh counterclockwise about an axis through the origin.';

CREATE FUNCTION st3d_affine(
    mesh polyhedron3d,
    a float8,
    b float8,
    c float8,
    d float8,
    e float8,
    f float8,
    g float8,
    h float8,
    i float8,
    dx float8,
    dy float8,
    dz float8
) RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'st3d_affine_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION st3d_affine(polyhedron3d, float8, float8, float8, float8, float8, float8, float8, float8, float8, float8, float8, float8) IS
    'As ST_Affine: x becomes a*x + b*y + c*z + dx, and so on.';

CREATE FUNCTION st3d_num_levels(mesh polyhedron3d) RETURNS integer
    AS 'MODULE_PATHNAME', 'st3d_num_levels_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 20;
COMMENT ON FUNCTION st3d_num_levels(polyhedron3d) IS
    'The number of levels of detail.';

CREATE FUNCTION st3d_level(mesh polyhedron3d, level integer) RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'st3d_level_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 5000;
COMMENT ON FUNCTION st3d_level(polyhedron3d, integer) IS
    'A level of detail as a mesh, from 1 for the coarsest. Voxels are simplified one by one, so that it may have cracks.';

CREATE FUNCTION st3d_voxels(mesh polyhedron3d)
    RETURNS TABLE (voxel integer, num_facets integer, anchor float8[], facets polyhedron3d)
    AS 'MODULE_PATHNAME', 'st3d_voxels_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000 ROWS 20;
COMMENT ON FUNCTION st3d_voxels(polyhedron3d) IS
    'A row for each voxel, with its anchor and its facets.';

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

-- Equality

CREATE FUNCTION polyhedron3d_eq(polyhedron3d, polyhedron3d) RETURNS boolean
    AS 'MODULE_PATHNAME', 'polyhedron3d_eq_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 50;

CREATE OPERATOR = (
    LEFTARG = polyhedron3d, RIGHTARG = polyhedron3d, FUNCTION = polyhedron3d_eq,
    COMMUTATOR = =, NEGATOR = <>, RESTRICT = eqsel, JOIN = eqjoinsel, HASHES, MERGES
);
COMMENT ON OPERATOR = (polyhedron3d, polyhedron3d) IS
    'Whether the SRIDs are equal, and the facets in their order. With <>, <, <=, > and >= it serves DISTINCT, GROUP BY and ORDER BY; the order has no spatial meaning.';

CREATE FUNCTION polyhedron3d_ne(polyhedron3d, polyhedron3d) RETURNS boolean
    AS 'MODULE_PATHNAME', 'polyhedron3d_ne_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 50;

CREATE OPERATOR <> (
    LEFTARG = polyhedron3d, RIGHTARG = polyhedron3d, FUNCTION = polyhedron3d_ne,
    COMMUTATOR = <>, NEGATOR = =, RESTRICT = neqsel, JOIN = neqjoinsel
);

CREATE FUNCTION polyhedron3d_lt(polyhedron3d, polyhedron3d) RETURNS boolean
    AS 'MODULE_PATHNAME', 'polyhedron3d_lt_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 50;

CREATE OPERATOR < (
    LEFTARG = polyhedron3d, RIGHTARG = polyhedron3d, FUNCTION = polyhedron3d_lt,
    COMMUTATOR = >, NEGATOR = >=, RESTRICT = scalarltsel, JOIN = scalarltjoinsel
);

CREATE FUNCTION polyhedron3d_le(polyhedron3d, polyhedron3d) RETURNS boolean
    AS 'MODULE_PATHNAME', 'polyhedron3d_le_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 50;

CREATE OPERATOR <= (
    LEFTARG = polyhedron3d, RIGHTARG = polyhedron3d, FUNCTION = polyhedron3d_le,
    COMMUTATOR = >=, NEGATOR = >, RESTRICT = scalarlesel, JOIN = scalarlejoinsel
);

CREATE FUNCTION polyhedron3d_gt(polyhedron3d, polyhedron3d) RETURNS boolean
    AS 'MODULE_PATHNAME', 'polyhedron3d_gt_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 50;

CREATE OPERATOR > (
    LEFTARG = polyhedron3d, RIGHTARG = polyhedron3d, FUNCTION = polyhedron3d_gt,
    COMMUTATOR = <, NEGATOR = <=, RESTRICT = scalargtsel, JOIN = scalargtjoinsel
);

CREATE FUNCTION polyhedron3d_ge(polyhedron3d, polyhedron3d) RETURNS boolean
    AS 'MODULE_PATHNAME', 'polyhedron3d_ge_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 50;

CREATE OPERATOR >= (
    LEFTARG = polyhedron3d, RIGHTARG = polyhedron3d, FUNCTION = polyhedron3d_ge,
    COMMUTATOR = <=, NEGATOR = <, RESTRICT = scalargesel, JOIN = scalargejoinsel
);

CREATE FUNCTION polyhedron3d_cmp(polyhedron3d, polyhedron3d) RETURNS integer
    AS 'MODULE_PATHNAME', 'polyhedron3d_cmp_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 50;

CREATE OPERATOR CLASS polyhedron3d_ops DEFAULT FOR TYPE polyhedron3d USING btree AS
    OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >,
    FUNCTION 1 polyhedron3d_cmp(polyhedron3d, polyhedron3d);

CREATE FUNCTION polyhedron3d_hash(polyhedron3d) RETURNS integer
    AS 'MODULE_PATHNAME', 'polyhedron3d_hash_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 20;

CREATE FUNCTION polyhedron3d_hash_extended(polyhedron3d, bigint) RETURNS bigint
    AS 'MODULE_PATHNAME', 'polyhedron3d_hash_extended_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 20;

CREATE OPERATOR CLASS polyhedron3d_ops DEFAULT FOR TYPE polyhedron3d USING hash AS
    OPERATOR 1 =,
    FUNCTION 1 polyhedron3d_hash(polyhedron3d),
    FUNCTION 2 polyhedron3d_hash_extended(polyhedron3d, bigint);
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


-- The index

CREATE FUNCTION polyhedron3d_box_selectivity(internal, oid, internal, integer) RETURNS float8
    AS 'MODULE_PATHNAME', 'polyhedron3d_box_selectivity_wrapper'
    LANGUAGE c STABLE STRICT PARALLEL SAFE;

CREATE FUNCTION polyhedron3d_box_join_selectivity(internal, oid, internal, smallint, internal)
    RETURNS float8
    AS 'MODULE_PATHNAME', 'polyhedron3d_box_join_selectivity_wrapper'
    LANGUAGE c STABLE STRICT PARALLEL SAFE;

CREATE FUNCTION polyhedron3d_boxes_overlap(polyhedron3d, polyhedron3d) RETURNS boolean
    AS 'MODULE_PATHNAME', 'polyhedron3d_boxes_overlap_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 50;

CREATE OPERATOR &&& (
    LEFTARG = polyhedron3d, RIGHTARG = polyhedron3d, FUNCTION = polyhedron3d_boxes_overlap,
    COMMUTATOR = &&&,
    RESTRICT = polyhedron3d_box_selectivity, JOIN = polyhedron3d_box_join_selectivity
);
COMMENT ON OPERATOR &&& (polyhedron3d, polyhedron3d) IS
    'Whether the axis-aligned boxes overlap or touch.';

CREATE FUNCTION polyhedron3d_distance(polyhedron3d, polyhedron3d) RETURNS float8
    AS 'MODULE_PATHNAME', 'polyhedron3d_distance_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 2000;

CREATE OPERATOR <-> (
    LEFTARG = polyhedron3d, RIGHTARG = polyhedron3d, FUNCTION = polyhedron3d_distance, COMMUTATOR = <->
);
COMMENT ON OPERATOR <-> (polyhedron3d, polyhedron3d) IS
    'The distance between the surfaces, as st3d_distance. ORDER BY mesh <-> other LIMIT k can use a GiST index.';

-- The planner turns the predicates into mesh <@> polyhedron3d_reach(other, max_distance).
CREATE FUNCTION polyhedron3d_reach(polyhedron3d, float8) RETURNS bytea
    AS 'MODULE_PATHNAME', 'polyhedron3d_reach_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 20;

CREATE FUNCTION polyhedron3d_is_in_reach(polyhedron3d, bytea) RETURNS boolean
    AS 'MODULE_PATHNAME', 'polyhedron3d_is_in_reach_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 20;

CREATE OPERATOR <@> (
    LEFTARG = polyhedron3d, RIGHTARG = bytea, FUNCTION = polyhedron3d_is_in_reach,
    RESTRICT = polyhedron3d_box_selectivity, JOIN = polyhedron3d_box_join_selectivity
);

CREATE FUNCTION polyhedron3d_gist_consistent(internal, polyhedron3d, smallint, oid, internal)
    RETURNS boolean
    AS 'MODULE_PATHNAME', 'polyhedron3d_gist_consistent_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;

CREATE FUNCTION polyhedron3d_gist_union(internal, internal) RETURNS bytea
    AS 'MODULE_PATHNAME', 'polyhedron3d_gist_union_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;

CREATE FUNCTION polyhedron3d_gist_compress(internal) RETURNS internal
    AS 'MODULE_PATHNAME', 'polyhedron3d_gist_compress_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;

CREATE FUNCTION polyhedron3d_gist_penalty(internal, internal, internal) RETURNS internal
    AS 'MODULE_PATHNAME', 'polyhedron3d_gist_penalty_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;

CREATE FUNCTION polyhedron3d_gist_picksplit(internal, internal) RETURNS internal
    AS 'MODULE_PATHNAME', 'polyhedron3d_gist_picksplit_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;

CREATE FUNCTION polyhedron3d_gist_same(bytea, bytea, internal) RETURNS internal
    AS 'MODULE_PATHNAME', 'polyhedron3d_gist_same_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;

CREATE FUNCTION polyhedron3d_gist_distance(internal, polyhedron3d, smallint, oid, internal)
    RETURNS float8
    AS 'MODULE_PATHNAME', 'polyhedron3d_gist_distance_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;

CREATE FUNCTION polyhedron3d_gist_sortsupport(internal) RETURNS void
    AS 'MODULE_PATHNAME', 'polyhedron3d_gist_sortsupport_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;

CREATE OPERATOR CLASS polyhedron3d_ops DEFAULT FOR TYPE polyhedron3d USING gist AS
    STORAGE bytea,
    OPERATOR 3 &&&,
    OPERATOR 7 <@> (polyhedron3d, bytea),
    OPERATOR 15 <-> FOR ORDER BY pg_catalog.float_ops,
    FUNCTION 1 polyhedron3d_gist_consistent(internal, polyhedron3d, smallint, oid, internal),
    FUNCTION 2 polyhedron3d_gist_union(internal, internal),
    FUNCTION 3 polyhedron3d_gist_compress(internal),
    FUNCTION 5 polyhedron3d_gist_penalty(internal, internal, internal),
    FUNCTION 6 polyhedron3d_gist_picksplit(internal, internal),
    FUNCTION 7 polyhedron3d_gist_same(bytea, bytea, internal),
    FUNCTION 8 polyhedron3d_gist_distance(internal, polyhedron3d, smallint, oid, internal),
    FUNCTION 11 polyhedron3d_gist_sortsupport(internal);

-- The planner

-- It calls a support function early, which loads the library in time for a connection's first query.
ALTER FUNCTION st3d_distance(polyhedron3d, polyhedron3d, boolean) SUPPORT polyhedron3d_support;
ALTER FUNCTION polyhedron3d_distance(polyhedron3d, polyhedron3d) SUPPORT polyhedron3d_support;
ALTER FUNCTION polyhedron3d_boxes_overlap(polyhedron3d, polyhedron3d) SUPPORT polyhedron3d_support;
ALTER FUNCTION st3d_clash(polyhedron3d, polyhedron3d) SUPPORT polyhedron3d_support;
