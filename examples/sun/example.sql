-- Hours of direct sun on the roofs of a town. Lengths are in metres, x points east and y north.
CREATE TABLE town (id bigint PRIMARY KEY, kind text, mesh polyhedron3d);
\copy town FROM PROGRAM 'st3d-generate town $((SMALL ? 2 : 3))'
ANALYZE town;
\set spacing `[ "$SMALL" = 1 ] && echo 1.0 || echo 0.4`
\set ECHO all
\set latitude 52
\set day 2026-10-10
\set minutes 15
SELECT kind, count(*), sum(st3d_num_facets(mesh)) AS facets FROM town GROUP BY kind ORDER BY kind;

-- The direction to the sun through the day, by solar time.
CREATE TABLE sun AS
    SELECT hour, east, north, up
    FROM generate_series(:minutes / 120.0, 24, :minutes / 60.0) AS hour,
         radians(15 * (hour - 12)) AS angle, radians(:latitude) AS latitude,
         radians(-23.44 * cosd(360 / 365.0 * (extract(doy FROM date :'day') + 10))) AS declination,
         LATERAL (SELECT -cos(declination) * sin(angle) AS east,
                         cos(latitude) * sin(declination) - sin(latitude) * cos(declination) * cos(angle) AS north,
                         sin(latitude) * sin(declination) + cos(latitude) * cos(declination) * cos(angle) AS up) direction
    WHERE up > 0;

-- Spots on the roofs: where rain that falls on a grid first hits a building.
CREATE TABLE rain AS
    SELECT row_number() OVER () AS id, st3d_segment(x, y, top + 1, x, y, bottom) AS mesh
    FROM (SELECT floor(min(min_x))::numeric AS west, max(max_x)::numeric AS east, min(min_z) AS bottom,
                 floor(min(min_y))::numeric AS south, max(max_y)::numeric AS north, max(max_z) AS top
          FROM town, st3d_box(mesh)) extent,
         generate_series(west, east, :spacing) AS x, generate_series(south, north, :spacing) AS y;
CREATE TABLE spots AS
    SELECT left_id AS id, right_id AS building, min_x AS x, min_y AS y, min_z AS z
    FROM st3d_first_hit_join('SELECT id, mesh FROM rain', 'SELECT id, mesh FROM town WHERE kind <> ''tree'''),
         st3d_box(location);
ANALYZE sun, spots;
SELECT spots, directions, spots * directions AS rays
FROM (SELECT count(*) AS spots FROM spots) a, (SELECT count(*) AS directions FROM sun) b;

-- A ray from each spot to each place of the sun. One that hits anything is in that thing's shadow.
-- A spot is on its roof only to rounding, and so the first centimetre is skipped.
\timing on
CREATE TABLE shadows AS
    SELECT left_id AS spot, right_id AS caster, count(*) * :minutes / 60.0 AS hours
    FROM st3d_first_hit_join(
        'SELECT id, st3d_segment(x, y, z, x + 1000 * east, y + 1000 * north, z + 1000 * up) FROM spots, sun',
        'town', skip => 0.01)
    GROUP BY spot, caster;
\timing off
CREATE TABLE sunshine AS
    SELECT spots.*, (SELECT count(*) * :minutes / 60.0 FROM sun) - coalesce(shade, 0) AS hours
    FROM spots LEFT JOIN (SELECT spot AS id, sum(hours) AS shade FROM shadows GROUP BY spot) shaded USING (id);

-- The houses with the most room for solar panels, by the plan area that has eight hours of sun.
SELECT building, round(avg(hours), 1) AS mean_hours, round(count(*) FILTER (WHERE hours >= 8) * :spacing ^ 2) AS sunny_m2
FROM sunshine JOIN town ON town.id = building WHERE kind = 'house'
GROUP BY building ORDER BY sunny_m2 DESC, building LIMIT 5;

-- What takes the sun from the roofs.
SELECT CASE caster WHEN building THEN 'the building itself' ELSE 'a ' || kind END AS cause,
       round(100 * sum(hours) / sum(sum(hours)) OVER ()) AS percent_of_shade
FROM shadows JOIN spots ON spots.id = spot JOIN town ON town.id = caster GROUP BY cause ORDER BY 2 DESC;

-- Where it does not matter what is in the way, NOT EXISTS is enough. Its rays start a centimetre out.
CREATE TABLE lit AS
    SELECT id, hour FROM spots, sun
    WHERE NOT EXISTS (SELECT FROM town WHERE st3d_intersects(town.mesh, st3d_segment(
        x + 0.01 * east, y + 0.01 * north, z + 0.01 * up, x + 1000 * east, y + 1000 * north, z + 1000 * up)));
SELECT floor(hour) AS hour, round(100.0 * count(*) / count(DISTINCT hour) / (SELECT count(*) FROM spots)) AS percent_in_sun
FROM lit GROUP BY 1 ORDER BY 1;
\set ECHO none

-- Both ways agree. The highest roof has the whole day, which lasts 10.7 hours there, and some spots have no sun.
DO $$ BEGIN
    ASSERT (SELECT avg((hours = coalesce(steps, 0) / 4.0)::int) > 0.9999
            FROM sunshine LEFT JOIN (SELECT id, count(*) AS steps FROM lit GROUP BY id) counted USING (id));
    ASSERT (SELECT abs(hours - 10.7) <= 0.25 FROM sunshine ORDER BY z DESC LIMIT 1);
    ASSERT (SELECT min(hours) < 2 FROM sunshine);
END $$;
