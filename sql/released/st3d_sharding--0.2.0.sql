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

-- Many machines (the extension st3d_sharding)

-- Users share the extensions' schemas, and a function of theirs such as format(text, name) would be a
-- better match than PostgreSQL's own. So no search_path here includes those schemas.

-- The schema of the extension st3d, quoted for SQL. It need not be this extension's.
CREATE OR REPLACE FUNCTION st3d_shard_type_schema() RETURNS text
    LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp
    AS $$ SELECT extnamespace::regnamespace::text FROM pg_extension WHERE extname = 'st3d' $$;

-- A layout is a schema on the coordinator. It has a partitioned table for each of the shards' tables
-- and views, with a foreign table for each shard.
CREATE OR REPLACE FUNCTION st3d_create_layout(layout name, servers name[]) RETURNS void
    LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    server name;
    part text;
    remote_schema name := (SELECT nspname FROM pg_extension JOIN pg_namespace AS n ON n.oid = extnamespace WHERE extname = 'st3d_sharding');
BEGIN
    IF cardinality(servers) = 0 THEN
        RAISE invalid_parameter_value USING MESSAGE = 'there must be at least one server';
    END IF;
    FOREACH server IN ARRAY servers LOOP
        -- Without it, a shard would send every pair of meshes back to be tested here.
        IF NOT EXISTS (SELECT FROM pg_foreign_server, pg_options_to_table(srvoptions)
                       WHERE srvname = server AND option_name = 'extensions' AND option_value ~ E'\\mst3d\\M') THEN
            RAISE object_not_in_prerequisite_state USING
                MESSAGE = format('server %I must be a postgres_fdw server with the option extensions ''st3d''', server);
        END IF;
    END LOOP;
    EXECUTE format('CREATE SCHEMA %I', layout);
    EXECUTE format('CREATE TABLE %I.settings (id uuid, tile_count integer, max_distance float8)', layout);
    FOREACH part IN ARRAY '{tiles,left,right,pairs,nearest}'::text[] LOOP
        EXECUTE format('CREATE TABLE %I.%I (LIKE %I.%I) PARTITION BY LIST (tile)', layout, 'all_' || part, remote_schema, 'st3d_shard_' || part);
        FOR tile IN 1 .. cardinality(servers) LOOP
            EXECUTE format(
                'CREATE FOREIGN TABLE %1$I.%2$I PARTITION OF %1$I.%3$I FOR VALUES IN (%4$s) SERVER %5$I
                 OPTIONS (schema_name %6$L, table_name %7$L, async_capable ''true'', fetch_size ''20000'')',
                layout, part || '_' || tile, 'all_' || part, tile, servers[tile], remote_schema, 'st3d_shard_' || part);
        END LOOP;
    END LOOP;
END $$;

-- Returns the layout's id, once it is sure that the shards can answer in full.
CREATE OR REPLACE FUNCTION st3d_open_layout(layout name, max_distance float8) RETURNS uuid
    LANGUAGE plpgsql STABLE STRICT SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    settings record;
    found_tiles integer;
BEGIN
    EXECUTE format('TABLE %I.settings', layout) INTO STRICT settings;
    IF max_distance < 0 OR max_distance = 'NaN' THEN
        RAISE invalid_parameter_value USING MESSAGE = format('the distance limit must be 0 or more, not %s', max_distance);
    ELSIF max_distance > settings.max_distance THEN
        RAISE invalid_parameter_value USING
            MESSAGE = format('layout %I reaches only as far as %s', layout, settings.max_distance),
            HINT = 'Shard again with a larger max_distance. k-NN needs Infinity.';
    END IF;
    EXECUTE format('SELECT count(*) FROM %I.all_tiles WHERE layout = $1', layout) INTO found_tiles USING settings.id;
    IF found_tiles <> settings.tile_count THEN
        RAISE object_not_in_prerequisite_state USING
            MESSAGE = format('layout %I has %s tiles, but its shards show %s', layout, settings.tile_count, found_tiles),
            HINT = 'A shard has lost its rows, or two servers are the same database.';
    END IF;
    RETURN settings.id;
END $$;

-- The full name, even where the search_path finds the table: a WITH query would hide a bare one.
CREATE OR REPLACE FUNCTION st3d_shard_source(source regclass) RETURNS text
    LANGUAGE plpgsql STABLE STRICT SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    full_name text := (pg_identify_object('pg_class'::regclass, source, 0)).identity;
BEGIN
    IF full_name IS NULL THEN
        RAISE undefined_table USING MESSAGE = format('relation with OID %s does not exist', source::oid);
    END IF;
    -- Through text, which refuses an id that a cast would round.
    RETURN format(
        '(SELECT pg_catalog.trim_scale(id::pg_catalog.numeric)::pg_catalog.text::pg_catalog.int8 AS id, mesh FROM %s) AS source',
        full_name);
END $$;

-- This one keeps the caller's search_path, by which the functions behind a view or a policy find
-- their tables. So it gives the schema of every function, operator and type that it uses.
CREATE OR REPLACE FUNCTION st3d_shard(
    layout name, left_rows regclass, right_rows regclass, servers name[], max_distance float8 DEFAULT 'Infinity'
) RETURNS TABLE (server name, left_count bigint, right_count bigint)
    LANGUAGE plpgsql STRICT AS $$
DECLARE
    id pg_catalog.uuid := pg_catalog.gen_random_uuid();
    st3d pg_catalog.text := @extschema@.st3d_shard_type_schema();
    left_source pg_catalog.text := @extschema@.st3d_shard_source(left_rows);
    right_source pg_catalog.text := @extschema@.st3d_shard_source(right_rows);
    axis pg_catalog.text;
BEGIN
    servers := ARRAY(SELECT pg_catalog.unnest(servers));
    PERFORM @extschema@.st3d_create_layout(layout, servers);
    EXECUTE pg_catalog.format('INSERT INTO %I.settings VALUES ($1, $2, $3)', layout)
    USING id, pg_catalog.cardinality(servers), max_distance;
    EXECUTE pg_catalog.format($sql$
        SELECT axis
        FROM (SELECT pg_catalog.max(max_x) OPERATOR(pg_catalog.-) pg_catalog.min(min_x) AS x,
                     pg_catalog.max(max_y) OPERATOR(pg_catalog.-) pg_catalog.min(min_y) AS y,
                     pg_catalog.max(max_z) OPERATOR(pg_catalog.-) pg_catalog.min(min_z) AS z
              FROM %s, %s.st3d_box(mesh)) AS extent,
             LATERAL (VALUES ('x', x), ('y', y), ('z', z)) AS sides (axis, length)
        ORDER BY length DESC LIMIT 1
    $sql$, left_source, st3d) INTO axis;

    -- Tiles are slabs across the longest axis, with equally many left rows. It is one statement, so
    -- that the tiles' boxes and the rows come from one snapshot.
    RETURN QUERY EXECUTE pg_catalog.format($sql$
        WITH placed AS MATERIALIZED (
            SELECT pg_catalog.ntile(pg_catalog.cardinality($2)) OVER (ORDER BY min_%4$s OPERATOR(pg_catalog.+) max_%4$s) AS tile, *
            FROM %2$s, %5$s.st3d_box(mesh) WHERE min_x IS NOT NULL
        ), tiles AS MATERIALIZED (
            SELECT tile, pg_catalog.count(*) AS left_count,
                   %5$s.polyhedron3d_reach(%5$s.st3d_set_srid(%5$s.st3d_from_arrays(
                       ARRAY[pg_catalog.min(min_x), pg_catalog.min(min_y), pg_catalog.min(min_z),
                             pg_catalog.max(max_x), pg_catalog.max(max_y), pg_catalog.max(max_z)], ARRAY[1, 2, 2]),
                       pg_catalog.min(%5$s.st3d_srid(mesh))), $3) AS reach
            FROM placed GROUP BY tile
        ), copies AS MATERIALIZED (
            SELECT tile, id, mesh FROM %3$s JOIN tiles ON mesh OPERATOR(%5$s.<@>) reach
        ), left_sent AS (
            INSERT INTO %1$I.all_left SELECT $1, tile, id, mesh FROM placed
        ), right_sent AS (
            INSERT INTO %1$I.all_right SELECT $1, tile, id, mesh FROM copies
        )
        SELECT server, coalesce(left_count, 0), (SELECT pg_catalog.count(*) FROM copies WHERE tile OPERATOR(pg_catalog.=) number)
        FROM pg_catalog.unnest($2) WITH ORDINALITY AS servers (server, number)
             LEFT JOIN tiles ON tile OPERATOR(pg_catalog.=) number
        ORDER BY number
    $sql$, layout, left_source, right_source, axis, st3d) USING id, servers, max_distance;

    EXECUTE pg_catalog.format('INSERT INTO %I.all_tiles SELECT $1, pg_catalog.generate_series(1, $2)', layout)
    USING id, pg_catalog.cardinality(servers);
    PERFORM @extschema@.st3d_open_layout(layout, max_distance);
END $$;
COMMENT ON FUNCTION st3d_shard(name, regclass, regclass, name[], float8) IS
    'Copies two tables or views of (id, mesh) to postgres_fdw servers, as a layout: a new schema of that name. Each left row goes to one server, and each right row to all that it can reach within max_distance. k-NN needs the default, Infinity.';

CREATE OR REPLACE FUNCTION st3d_unshard(layout name) RETURNS void
    LANGUAGE plpgsql STRICT SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    id uuid;
    part text;
BEGIN
    EXECUTE format('SELECT id FROM %I.settings', layout) INTO STRICT id;
    FOREACH part IN ARRAY '{all_tiles,all_left,all_right}'::text[] LOOP
        EXECUTE format('DELETE FROM %I.%I WHERE layout = %L', layout, part, id);
    END LOOP;
    EXECUTE format('DROP TABLE %1$I.settings, %1$I.all_tiles, %1$I.all_left, %1$I.all_right, %1$I.all_pairs, %1$I.all_nearest', layout);
    EXECUTE format('DROP SCHEMA %I', layout);
END $$;
COMMENT ON FUNCTION st3d_unshard(name) IS
    'Deletes a layout''s rows from its shards, and drops its schema.';

CREATE OR REPLACE FUNCTION st3d_sharded_within_join(
    layout name, max_distance float8, exclude_self boolean DEFAULT false, solid boolean DEFAULT false
) RETURNS TABLE (left_id bigint, right_id bigint)
    LANGUAGE plpgsql STABLE STRICT SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN QUERY EXECUTE format(
        'SELECT left_id, right_id FROM %I.all_pairs
         WHERE layout = $1 AND %s.st3d_dwithin(left_mesh, right_mesh, $2, $4) AND NOT ($3 AND left_id = right_id)',
        layout, @extschema@.st3d_shard_type_schema())
    USING @extschema@.st3d_open_layout(layout, max_distance), max_distance, exclude_self, solid;
END $$;
COMMENT ON FUNCTION st3d_sharded_within_join(name, float8, boolean, boolean) IS
    'st3d_within_join on a layout. A distance beyond the layout''s is an error.';

CREATE OR REPLACE FUNCTION st3d_sharded_intersects_join(
    layout name, exclude_self boolean DEFAULT false, solid boolean DEFAULT false
) RETURNS TABLE (left_id bigint, right_id bigint)
    LANGUAGE sql STABLE STRICT
BEGIN ATOMIC
    SELECT * FROM st3d_sharded_within_join(layout, 0::float8, exclude_self, solid);
END;
COMMENT ON FUNCTION st3d_sharded_intersects_join(name, boolean, boolean) IS
    'st3d_intersects_join on a layout.';

CREATE OR REPLACE FUNCTION st3d_sharded_distance_join(
    layout name, max_distance float8, exclude_self boolean DEFAULT false, solid boolean DEFAULT false
) RETURNS TABLE (left_id bigint, right_id bigint, distance float8)
    LANGUAGE plpgsql STABLE STRICT SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN QUERY EXECUTE format(
        'SELECT left_id, right_id, %I FROM %I.all_pairs
         WHERE layout = $1 AND %s.st3d_dwithin(left_mesh, right_mesh, $2, $4) AND NOT ($3 AND left_id = right_id)',
        CASE WHEN solid THEN 'solid_distance' ELSE 'distance' END, layout, @extschema@.st3d_shard_type_schema())
    USING @extschema@.st3d_open_layout(layout, max_distance), max_distance, exclude_self, solid;
END $$;
COMMENT ON FUNCTION st3d_sharded_distance_join(name, float8, boolean, boolean) IS
    'st3d_distance_join on a layout.';

CREATE OR REPLACE FUNCTION st3d_sharded_knn_join(
    layout name, k integer, exclude_self boolean DEFAULT false, solid boolean DEFAULT false
) RETURNS TABLE (left_id bigint, right_id bigint, rank integer, distance float8)
    LANGUAGE plpgsql STABLE STRICT SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF k NOT BETWEEN 1 AND 10000 THEN
        RAISE invalid_parameter_value USING MESSAGE = format('k must be from 1 to 10000, not %s', k);
    END IF;
    RETURN QUERY EXECUTE format(
        'SELECT left_id, right_id, rank, distance FROM %I.all_nearest
         WHERE layout = $1 AND k = $2 AND exclude_self = $3 AND solid = $4', layout)
    USING @extschema@.st3d_open_layout(layout, 'Infinity'::float8), k, exclude_self, solid;
END $$;
COMMENT ON FUNCTION st3d_sharded_knn_join(name, integer, boolean, boolean) IS
    'st3d_knn_join on a layout whose max_distance is Infinity, for k up to 10000.';
