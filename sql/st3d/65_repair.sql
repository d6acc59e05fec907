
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
