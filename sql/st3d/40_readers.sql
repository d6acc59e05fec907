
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
