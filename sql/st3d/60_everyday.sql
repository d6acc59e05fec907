
-- Measuring and moving

CREATE FUNCTION st3d_summary(mesh polyhedron3d) RETURNS text
    AS 'MODULE_PATHNAME', 'st3d_summary_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 5000;
COMMENT ON FUNCTION st3d_summary(polyhedron3d) IS
    'One line: closed or open, the counts, the SRID, the box and the size.';

CREATE FUNCTION st3d_num_facets(mesh polyhedron3d) RETURNS integer
    AS 'MODULE_PATHNAME', 'st3d_num_facets_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 20;
COMMENT ON FUNCTION st3d_num_facets(polyhedron3d) IS
    'The number of triangles.';

CREATE FUNCTION st3d_num_vertices(mesh polyhedron3d) RETURNS integer
    AS 'MODULE_PATHNAME', 'st3d_num_vertices_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 20;
COMMENT ON FUNCTION st3d_num_vertices(polyhedron3d) IS
    'The number of distinct vertices.';

CREATE FUNCTION st3d_area(mesh polyhedron3d) RETURNS float8
    AS 'MODULE_PATHNAME', 'st3d_area_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 1000;
COMMENT ON FUNCTION st3d_area(polyhedron3d) IS
    'The sum of the facets'' areas.';

CREATE FUNCTION st3d_is_closed(mesh polyhedron3d) RETURNS boolean
    AS 'MODULE_PATHNAME', 'st3d_is_closed_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 5000;
COMMENT ON FUNCTION st3d_is_closed(polyhedron3d) IS
    'Whether the mesh bounds a volume, and so has an interior for solid => true.';

CREATE FUNCTION st3d_volume(mesh polyhedron3d) RETURNS float8
    AS 'MODULE_PATHNAME', 'st3d_volume_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION st3d_volume(polyhedron3d) IS
    'The volume, whichever way the facets face; NULL for an open mesh. Cavities are left out, and parts that overlap each count in full.';

-- Not xmin and xmax: every table has system columns of those names.
CREATE FUNCTION st3d_box(
    mesh polyhedron3d,
    OUT min_x float8, OUT min_y float8, OUT min_z float8,
    OUT max_x float8, OUT max_y float8, OUT max_z float8
)
    AS 'MODULE_PATHNAME', 'st3d_box_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 20;
COMMENT ON FUNCTION st3d_box(polyhedron3d) IS
    'The axis-aligned box; NULL for an empty mesh.';

CREATE FUNCTION st3d_centroid(mesh polyhedron3d) RETURNS float8[]
    AS 'MODULE_PATHNAME', 'st3d_centroid_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 1000;
COMMENT ON FUNCTION st3d_centroid(polyhedron3d) IS
    'The centroid of the surface, as {x,y,z}. Lines are weighted by length, and points equally.';

CREATE FUNCTION st3d_srid(mesh polyhedron3d) RETURNS integer
    AS 'MODULE_PATHNAME', 'st3d_srid_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 20;
COMMENT ON FUNCTION st3d_srid(polyhedron3d) IS
    'The SRID, or 0 for none.';

CREATE FUNCTION st3d_set_srid(mesh polyhedron3d, srid integer) RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'st3d_set_srid_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100;
COMMENT ON FUNCTION st3d_set_srid(polyhedron3d, integer) IS
    'The same coordinates, labelled with another SRID.';

CREATE FUNCTION st3d_translate(mesh polyhedron3d, dx float8, dy float8, dz float8)
    RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'st3d_translate_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION st3d_translate(polyhedron3d, float8, float8, float8) IS
    'Moves the mesh.';

CREATE FUNCTION st3d_scale(mesh polyhedron3d, x float8, y float8, z float8) RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'st3d_scale_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION st3d_scale(polyhedron3d, float8, float8, float8) IS
    'Scales the mesh about the origin, along each axis.';

CREATE FUNCTION st3d_scale(mesh polyhedron3d, factor float8) RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'st3d_scale_evenly_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION st3d_scale(polyhedron3d, float8) IS
    'Scales the mesh about the origin.';

CREATE FUNCTION st3d_rotate(
    mesh polyhedron3d,
    radians float8,
    axis_x float8 DEFAULT 0,
    axis_y float8 DEFAULT 0,
    axis_z float8 DEFAULT 1
) RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'st3d_rotate_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION st3d_rotate(polyhedron3d, float8, float8, float8, float8) IS
    'Turns the mesh counterclockwise about an axis through the origin.';

CREATE FUNCTION st3d_affine(
    mesh polyhedron3d,
    a float8,
    b float8,
    c float8,
    d float8,
    e float8,
    f float8,
    g float8,
    h float8,
    i float8,
    dx float8,
    dy float8,
    dz float8
) RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'st3d_affine_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION st3d_affine(polyhedron3d, float8, float8, float8, float8, float8, float8, float8, float8, float8, float8, float8, float8) IS
    'As ST_Affine: x becomes a*x + b*y + c*z + dx, and so on.';

CREATE FUNCTION st3d_num_levels(mesh polyhedron3d) RETURNS integer
    AS 'MODULE_PATHNAME', 'st3d_num_levels_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 20;
COMMENT ON FUNCTION st3d_num_levels(polyhedron3d) IS
    'The number of levels of detail.';

CREATE FUNCTION st3d_level(mesh polyhedron3d, level integer) RETURNS polyhedron3d
    AS 'MODULE_PATHNAME', 'st3d_level_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 5000;
COMMENT ON FUNCTION st3d_level(polyhedron3d, integer) IS
    'A level of detail as a mesh, from 1 for the coarsest. Voxels are simplified one by one, so that it may have cracks.';

CREATE FUNCTION st3d_voxels(mesh polyhedron3d)
    RETURNS TABLE (voxel integer, num_facets integer, anchor float8[], facets polyhedron3d)
    AS 'MODULE_PATHNAME', 'st3d_voxels_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000 ROWS 20;
COMMENT ON FUNCTION st3d_voxels(polyhedron3d) IS
    'A row for each voxel, with its anchor and its facets.';
