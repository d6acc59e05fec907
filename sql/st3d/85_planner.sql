
-- The planner

-- It calls a support function early, which loads the library in time for a connection's first query.
ALTER FUNCTION st3d_distance(polyhedron3d, polyhedron3d, boolean) SUPPORT polyhedron3d_support;
ALTER FUNCTION polyhedron3d_distance(polyhedron3d, polyhedron3d) SUPPORT polyhedron3d_support;
ALTER FUNCTION polyhedron3d_boxes_overlap(polyhedron3d, polyhedron3d) SUPPORT polyhedron3d_support;
ALTER FUNCTION st3d_clash(polyhedron3d, polyhedron3d) SUPPORT polyhedron3d_support;
