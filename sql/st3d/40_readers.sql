
-- Reading meshes

CREATE FUNCTION st3d_from_off(content text) RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'st3d_from_off_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION st3d_from_off(text) IS
    'Reads an OFF file.';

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
