//! The small forms, against the general preparation.

mod lone_facets;
