\pset footer off
CREATE TABLE vessels (id bigint PRIMARY KEY, mesh polyhedron3d);
CREATE TABLE nuclei (id bigint PRIMARY KEY, mesh polyhedron3d);
\copy vessels FROM PROGRAM 'st3d-generate vessels $((SMALL ? 8 : 32))'
\copy nuclei FROM PROGRAM 'st3d-generate nuclei $((SMALL ? 8 : 32))'

\set ECHO all
-- For joins up to 50 apart, a vessel goes only to the shards that it can reach.
SELECT * FROM st3d_shard('near', 'nuclei', 'vessels', '{shard1,shard2,shard3}', max_distance => 50);
-- For k-NN it goes to all.
SELECT * FROM st3d_shard('anywhere', 'nuclei', 'vessels', '{shard1,shard2,shard3}');
\set ECHO none

CREATE TABLE results AS
    SELECT 'intersects' AS query,
           (SELECT array_agg(j::text ORDER BY j) FROM st3d_sharded_intersects_join('near') j) AS sharded,
           (SELECT array_agg(j::text ORDER BY j) FROM st3d_intersects_join('nuclei', 'vessels') j) AS single
    UNION ALL
    SELECT 'within 50',
           (SELECT array_agg(j::text ORDER BY j) FROM st3d_sharded_within_join('near', 50) j),
           (SELECT array_agg(j::text ORDER BY j) FROM st3d_within_join('nuclei', 'vessels', 50) j)
    UNION ALL
    SELECT '2 nearest',
           (SELECT array_agg(j::text ORDER BY j) FROM st3d_sharded_knn_join('anywhere', 2) j),
           (SELECT array_agg(j::text ORDER BY j) FROM st3d_knn_join('nuclei', 'vessels', 2) j);

SELECT query, cardinality(sharded) AS rows, sharded = single AS same_as_one_node FROM results;
DO 'BEGIN ASSERT (SELECT every((sharded = single) IS TRUE) FROM results); END';
