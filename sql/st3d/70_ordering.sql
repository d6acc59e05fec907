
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
