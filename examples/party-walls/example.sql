-- Party walls in a street of gabled houses, on a national grid. Lengths are in metres.
SELECT setseed(0.5) \gset

-- Each house is 6 m wide, with its own depth and eaves, and a ridge 3 m above those. An alley follows every fifth.
CREATE TABLE plots AS
    SELECT number, 6 * number + 1.5 * ((number - 1) / 5) AS x,
           8 + floor(5 * random()) AS depth, 3 * (2 + floor(2 * random())) AS eaves
    FROM generate_series(1, 15) AS number;

CREATE TABLE houses AS
    SELECT number, st3d_set_srid(st3d_translate(st3d_rotate(st3d_from_arrays(
        ARRAY[[x, 0, 0], [x + 6, 0, 0], [x + 6, 0, eaves], [x + 3, 0, eaves + 3], [x, 0, eaves],
              [x, depth, 0], [x + 6, depth, 0], [x + 6, depth, eaves], [x + 3, depth, eaves + 3], [x, depth, eaves]],
        '{1,2,3, 1,3,5, 5,3,4, 6,8,7, 6,10,8, 10,9,8, 1,6,7, 1,7,2,
          2,7,8, 2,8,3, 3,8,9, 3,9,4, 4,9,10, 4,10,5, 5,10,6, 5,6,1}'),
        0.6, 0, 0, 1), 85000, 447000, 0), 7415) AS mesh
    FROM plots;
ALTER TABLE houses ADD PRIMARY KEY (number);

\set ECHO all
-- A row for each house and each neighbour. A millimetre allows for rounded coordinates.
CREATE TABLE party_walls AS
    SELECT left_id AS house, right_id AS neighbour, area
    FROM st3d_contact_join('houses', 'houses', 0.001, exclude_self => true);

-- What a house shares loses no heat.
SELECT number, array_agg(neighbour ORDER BY neighbour) AS neighbours, round(sum(area)) AS shared_m2,
       round(st3d_area(mesh) - sum(area)) AS exposed_m2
FROM houses JOIN party_walls ON house = number GROUP BY number ORDER BY number;

-- One of the walls itself.
SELECT st3d_num_facets(wall) AS facets, st3d_centroid(wall) AS middle
FROM houses a, houses b, st3d_contact(a.mesh, b.mesh, 0.001) AS wall WHERE a.number = 1 AND b.number = 2;

-- Houses that share a wall must not share any space.
SELECT count(*) AS overlapping FROM houses a JOIN houses b ON a.number < b.number AND st3d_intersects(a.mesh, b.mesh)
WHERE st3d_overlap_volume(a.mesh, b.mesh) > 0.001;
\set ECHO none

-- Each wall is as deep and as high as the lesser of its two houses. A roof that leans on it adds a strip of a millimetre.
DO $$ BEGIN
    ASSERT (SELECT count(*) = 24 AND max(abs(area - least(a.depth, b.depth) * least(a.eaves, b.eaves))) < 0.05
            FROM party_walls JOIN plots a ON a.number = house JOIN plots b ON b.number = neighbour);
END $$;
