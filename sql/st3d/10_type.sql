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
