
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
