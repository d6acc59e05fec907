
-- Measuring and moving

CREATE FUNCTION st3d_set_srid(mesh polyhedron3d, srid integer) RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'st3d_set_srid_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100;
COMMENT ON FUNCTION st3d_set_srid(polyhedron3d, integer) IS
    'The same coordinates, labelled with another SRID.';
