-- A clash report, starting from a PostGIS table. Lengths are in metres.
CREATE EXTENSION st3d_postgis CASCADE;

CREATE FUNCTION block(x float8, y float8, z float8, dx float8, dy float8, dz float8) RETURNS geometry
    RETURN ST_SetSRID(ST_3DMakeBox(ST_MakePoint(85000 + x, 447000 + y, z),
                                   ST_MakePoint(85000 + x + dx, 447000 + y + dy, z + dz))::geometry, 7415);

CREATE TABLE elements (name text PRIMARY KEY, trade text, geom geometry);
INSERT INTO elements VALUES
    ('floor',         'structure', block(0, 0, -0.2, 12, 7, 0.2)),
    ('north wall',    'structure', block(0, 6.7, 0, 12, 0.3, 3)),
    ('west wall',     'structure', block(0, 0, 0, 0.3, 6.7, 3)),
    ('column',        'structure', block(7.8, 1.8, 0, 0.4, 0.4, 2.6)),
    ('beam',          'structure', block(7.8, 0, 2.6, 0.4, 6.7, 0.4)),
    ('supply duct',   'services',  block(0.8, 4.6, 2.38, 10.5, 0.5, 0.3)),
    ('return duct',   'services',  block(0.8, 3.4, 2.0, 10.5, 0.5, 0.3)),
    ('heating pipe',  'services',  block(0.8, 1.66, 0.6, 10.5, 0.1, 0.1)),
    ('water pipe',    'services',  block(0.3, 0.6, 0, 11, 0.1, 0.1)),
    ('conduit',       'services',  block(3, 6.8, 0.4, 0.1, 0.1, 2.2)),
    ('boiler',        'services',  block(10.4, 5.9, 0, 0.8, 0.8, 1.4)),
    ('boiler (copy)', 'services',  block(10.4003, 5.9, 0, 0.8, 0.8, 1.4));

\set ECHO all
-- Meshes are prepared once, and follow the geometry from then on.
ALTER TABLE elements ADD mesh polyhedron3d(7415) GENERATED ALWAYS AS (geom::polyhedron3d) STORED;

-- Most pairs that intersect are only in contact: a wall stands on the floor.
SELECT count(*) AS intersecting, count(*) FILTER (WHERE st3d_clashes(a.mesh, b.mesh, 0.002)) AS clashing
FROM elements a JOIN elements b ON st3d_intersects(a.mesh, b.mesh, solid => true) AND a.name < b.name;

CREATE VIEW findings AS
    -- Clashes deeper than 2 mm. Two meshes that are nowhere 1 mm apart are one thing, drawn twice.
    SELECT CASE WHEN st3d_hausdorff_distance(a.mesh, b.mesh) < 0.001 THEN 'duplicate' ELSE 'clash' END AS finding,
           a.name AS element, b.name AS other, round(1000 * depth) AS mm, st3d_centroid(location) AS place
    FROM st3d_clash_join('SELECT name, mesh FROM elements', 'SELECT name, mesh FROM elements', 0.002, NULL::text)
    JOIN elements a ON a.name = left_id JOIN elements b ON b.name = right_id
    WHERE (a.trade, a.name) < (b.trade, b.name)
    UNION ALL
    -- Services that clear the structure by under 50 mm, and do not rest on it.
    SELECT 'too close', s.name, b.name, round(1000 * (s.mesh <-> b.mesh)), (st3d_closest_points(s.mesh, b.mesh)).on_a
    FROM elements s JOIN elements b ON st3d_dwithin(s.mesh, b.mesh, 0.05)
    WHERE s.trade = 'services' AND b.trade = 'structure' AND NOT st3d_dwithin(s.mesh, b.mesh, 0.002, solid => true);
SELECT finding, element, other, mm FROM findings ORDER BY finding, mm DESC;
\set ECHO none

CREATE VIEW scene AS
    SELECT name, mesh, finding,
           CASE WHEN trade = 'structure' THEN '#b0b0b060' WHEN finding = 'clash' THEN '#d02828'
                WHEN finding = 'too close' THEN '#f0a020' WHEN finding = 'duplicate' THEN '#8e4fc0'
                ELSE '#3b8bd0' END AS color
    FROM elements LEFT JOIN findings ON name IN (element, other) AND trade = 'services';
DO $$ BEGIN
    -- A depth may be up to 1% low.
    ASSERT (SELECT count(*) = 4 AND bool_and(coalesce(mm BETWEEN floor(0.99 * right_mm) AND right_mm, false))
            FROM findings FULL JOIN (VALUES ('clash', 'conduit', 150), ('clash', 'supply duct', 80),
                ('duplicate', 'boiler', 400), ('too close', 'heating pipe', 40)) known (finding, element, right_mm)
            USING (finding, element));
END $$;
