\echo Use "CREATE EXTENSION st3d_postgis" to load this file. \quit

-- PostGIS (the extension st3d_postgis)

-- Bodies in this form are bound to their functions now, and not through the caller's search_path.
CREATE FUNCTION st3d_from_geometry(geom geometry) RETURNS polyhedron3d
    LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE COST 10000
    RETURN st3d_from_wkb(ST_AsEWKB(geom));
COMMENT ON FUNCTION st3d_from_geometry(geometry) IS
    'The cast geom::polyhedron3d. It keeps the SRID, and triangulates polygons.';

CREATE FUNCTION st3d_as_geometry(mesh polyhedron3d) RETURNS geometry
    LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE COST 2000
    RETURN ST_GeomFromEWKB(st3d_as_ewkb(mesh));
COMMENT ON FUNCTION st3d_as_geometry(polyhedron3d) IS
    'The cast mesh::geometry: a TIN Z with the same SRID.';

CREATE CAST (geometry AS polyhedron3d) WITH FUNCTION st3d_from_geometry(geometry) AS ASSIGNMENT;
CREATE CAST (polyhedron3d AS geometry) WITH FUNCTION st3d_as_geometry(polyhedron3d) AS ASSIGNMENT;
