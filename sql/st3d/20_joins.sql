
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
