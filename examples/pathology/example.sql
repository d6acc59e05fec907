-- Each nucleus's nearest vessel, in micrometres.
CREATE TABLE vessels (id bigint PRIMARY KEY, mesh polyhedron3d);
CREATE TABLE nuclei (id bigint PRIMARY KEY, mesh polyhedron3d);
\copy vessels FROM PROGRAM 'st3d-generate vessels $((SMALL ? 2 : 8))'
\copy nuclei FROM PROGRAM 'st3d-generate nuclei $((SMALL ? 2 : 8))'
\set ECHO all
-- With solid, a nucleus inside a vessel is at distance 0.
\timing on
CREATE TABLE nearest AS
    SELECT left_id AS nucleus, right_id AS vessel, distance
    FROM st3d_knn_join('nuclei', 'vessels', 1, solid => true);
\timing off

SELECT floor(distance / 25) * 25 AS from_distance, count(*) AS nuclei FROM nearest GROUP BY 1 ORDER BY 1;
SELECT vessel, count(*) AS nuclei, round(max(distance)) AS farthest FROM nearest GROUP BY 1 ORDER BY 1;
\set ECHO none
DO $$ BEGIN
    ASSERT (SELECT every(distance = (SELECT min(st3d_distance(n.mesh, v.mesh, solid => true)) FROM vessels v))
            FROM nuclei n LEFT JOIN nearest ON nucleus = n.id);
END $$;
