//! How much two meshes overlap, and where they are in contact.

use pgrx::prelude::*;
use st3d_query::contact::Contact;

use super::operands::with_operands;
use super::stored_facets;
use crate::backend::call::Call;
use crate::backend::value::Polyhedron;
use crate::error::check_limit;

#[pg_extern(sql = false)]
fn st3d_overlap_volume(a: Polyhedron, b: Polyhedron, mut call: Call) -> Option<f64> {
    with_operands(&mut call, [a, b], true, |operands| operands.overlap_volume())?
}

#[pg_extern(sql = false)]
fn st3d_contact(a: Polyhedron, b: Polyhedron, limit: f64, mut call: Call) -> Vec<u8> {
    let contact = Contact { max_distance: check_limit(limit) };
    let facets = with_operands(&mut call, [a, b], false, |operands| operands.contact(contact));
    stored_facets(facets.unwrap_or_default(), a.summary().srid)
}
