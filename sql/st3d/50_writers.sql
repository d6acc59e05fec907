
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
