-- Tiles, for distributed and partitioned tables

CREATE FUNCTION st3d_tile(mesh polyhedron3d, size float8) RETURNS bigint
    AS 'MODULE_PATHNAME', 'st3d_tile_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 20;
COMMENT ON FUNCTION st3d_tile(polyhedron3d, float8) IS
    'The number of a left mesh''s one home, among cubes of that size. A mesh wider than a quarter of the size is an error.';

CREATE FUNCTION st3d_tiles(mesh polyhedron3d, size float8, reach float8) RETURNS SETOF bigint
    AS 'MODULE_PATHNAME', 'st3d_tiles_wrapper'
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 50 ROWS 3;
COMMENT ON FUNCTION st3d_tiles(polyhedron3d, float8, float8) IS
    'Each tile that needs a copy of a right mesh, so that a join on the tile finds every pair up to reach apart, once.';

