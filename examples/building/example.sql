-- Clash and clearance checks, starting from a PostGIS table. Lengths are in metres.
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
    ('supply duct',   'services',  block(0.8, 4.6, 2.45, 10.5, 0.5, 0.3)),
    ('return duct',   'services',  block(0.8, 3.4, 2.0, 10.5, 0.5, 0.3)),
    ('heating pipe',  'services',  block(0.8, 1.66, 0.6, 10.5, 0.1, 0.1)),
    ('water pipe',    'services',  block(0.8, 0.6, 0.3, 10.5, 0.1, 0.1)),
    ('buried conduit', 'services', block(3, 6.8, 0.4, 0.1, 0.1, 2.2));

\set ECHO all
-- Meshes are prepared once, and follow the geometry from then on.
ALTER TABLE elements ADD mesh polyhedron3d(7415) GENERATED ALWAYS AS (geom::polyhedron3d) STORED;

-- The conduit touches no face of its wall. Only solid => true finds it.
CREATE VIEW findings AS
    SELECT s.name AS service, b.name AS structure,
           CASE WHEN st3d_contains(b.mesh, s.mesh) THEN 'inside'
                WHEN st3d_intersects(s.mesh, b.mesh) THEN 'clash'
                ELSE 'too close' END AS finding,
           round(1000 * st3d_distance(s.mesh, b.mesh, solid => true)) AS clearance_mm
    FROM elements s JOIN elements b ON st3d_dwithin(s.mesh, b.mesh, 0.05, solid => true)
    WHERE s.trade = 'services' AND b.trade = 'structure';
SELECT * FROM findings ORDER BY service;
\set ECHO none

CREATE VIEW scene AS
    SELECT name, mesh, finding,
           CASE WHEN trade = 'structure' THEN '#b0b0b060' WHEN finding IS NULL THEN '#3b8bd0'
                WHEN finding = 'too close' THEN '#f0a020' ELSE '#d02828' END AS color
    FROM elements LEFT JOIN findings ON service = name;
DO $$ BEGIN
    ASSERT (SELECT string_agg(finding || ' ' || clearance_mm, ', ' ORDER BY service) FROM findings) = 'inside 0, too close 40, clash 0';
END $$;
