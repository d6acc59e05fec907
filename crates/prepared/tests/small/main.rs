//! The small forms against the general preparation, and meshes of many points and lines.

mod clouds;
mod lone_facets;
