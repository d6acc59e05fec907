//! The small forms against the general preparation, and meshes of many points and lines.

mod clouds;
mod few_facets;
mod lone_facets;
