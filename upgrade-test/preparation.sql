-- What st3d_prepare's options made of a value. It survives an update, but not a dump.

\echo == Levels
SELECT id, level, md5(st3d_level(mesh, level)::text)
FROM probes, generate_series(1, st3d_num_levels(mesh)) AS level ORDER BY 1, 2;

\echo == Voxels
SELECT id, voxel, num_facets, anchor, md5(facets::text) FROM probes, st3d_voxels(mesh) ORDER BY 1, 2;
