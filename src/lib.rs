//! The PostgreSQL side of st3d. It is thin: the work is done in `crates/`.
//!
//! SQL declarations are written by hand in `sql/`, and must match the functions here.

// Argument lists are those of the SQL functions.
#![allow(clippy::too_many_arguments)]

#[allow(unsafe_code)]
mod backend;
mod error;
mod functions;
mod index;
mod join;
#[allow(unsafe_code)]
mod planner;
mod settings;

use std::rc::Rc;

use pgrx::prelude::*;

pgrx::pg_module_magic!();

#[pg_guard]
pub extern "C-unwind" fn _PG_init() {
    settings::define();
    planner::install();
    st3d_geometry::memory::set_exhaustion_handler(backend::allocator::out_of_memory);
    st3d_geometry::interrupt::replace_hook(Some(Rc::new(backend::process::check_for_interrupts)));
}
