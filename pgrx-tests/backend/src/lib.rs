//! `src/backend/`, tested from inside a backend. Run it with `make pgrx-test`.
//!
//! It is an extension of its own, since pgrx has to write the SQL for its tests, and st3d's is written by hand.

#![allow(unsafe_code)]

// The tests use only a part of these two.
#[allow(dead_code, unused_imports)]
#[path = "../../../src/backend/mod.rs"]
mod backend;
#[allow(dead_code, unused_imports)]
#[path = "../../../src/error/mod.rs"]
mod error;

mod direct_reads;
mod handles;
mod table;
mod toast;

pgrx::pg_module_magic!();

/// pgrx looks for these.
#[cfg(test)]
pub mod pg_test {
    pub fn setup(_options: Vec<&str>) {}

    /// With so few buffers, a table's pages are partly in them and partly in its file.
    pub fn postgresql_conf_options() -> Vec<&'static str> {
        vec!["shared_buffers = 2MB", "max_connections = 10", "autovacuum = off", "fsync = off"]
    }
}
