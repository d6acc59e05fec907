\echo Use "CREATE EXTENSION st3d_sharding" to load this file. \quit

-- What each shard holds: one tile of each layout, and its joins as views.
--
-- postgres_fdw never ships a function in FROM, but it does ship conditions. So a join's arguments
-- reach a shard as conditions on the columns of a view.

CREATE TABLE st3d_shard_tiles (layout uuid NOT NULL, tile integer NOT NULL);
CREATE TABLE st3d_shard_left (layout uuid NOT NULL, tile integer NOT NULL, id bigint NOT NULL, mesh polyhedron3d NOT NULL);
CREATE TABLE st3d_shard_right (LIKE st3d_shard_left INCLUDING STORAGE);

SELECT pg_catalog.pg_extension_config_dump('st3d_shard_tiles', '');
SELECT pg_catalog.pg_extension_config_dump('st3d_shard_left', '');
SELECT pg_catalog.pg_extension_config_dump('st3d_shard_right', '');

-- A tile is registered after its rows are in. Without statistics on them, a shard would take the
-- new layout for a few rows and join it in a nested loop.
CREATE FUNCTION st3d_shard_analyze() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    -- Waiting could be for ever, on another connection of the same coordinator.
    ANALYZE (SKIP_LOCKED) @extschema@.st3d_shard_left, @extschema@.st3d_shard_right;
    RETURN NULL;
END $$;
REVOKE EXECUTE ON FUNCTION st3d_shard_analyze FROM public;

CREATE TRIGGER analyze_rows AFTER INSERT ON st3d_shard_tiles EXECUTE FUNCTION st3d_shard_analyze();

CREATE VIEW st3d_shard_pairs WITH (security_invoker) AS
    SELECT layout, l.tile, l.id AS left_id, r.id AS right_id, l.mesh AS left_mesh, r.mesh AS right_mesh,
           st3d_distance(l.mesh, r.mesh) AS distance,
           st3d_distance(l.mesh, r.mesh, solid => true) AS solid_distance
    FROM st3d_shard_left AS l JOIN st3d_shard_right AS r USING (layout);

CREATE VIEW st3d_shard_nearest WITH (security_invoker) AS
    SELECT layout, tile, k, exclude_self, solid, nearest.*
    FROM st3d_shard_tiles,
         pg_catalog.generate_series(1, 10000) AS k,
         (VALUES (false), (true)) AS excluding (exclude_self),
         (VALUES (false), (true)) AS solidity (solid),
         st3d_knn_join(
             pg_catalog.format('SELECT id, mesh FROM %s WHERE layout = %L', 'st3d_shard_left'::regclass, layout),
             pg_catalog.format('SELECT id, mesh FROM %s WHERE layout = %L', 'st3d_shard_right'::regclass, layout),
             k, exclude_self => exclude_self, solid => solid) AS nearest;
