//! The text and binary output of `polyhedron3d`: the SRID, the vertices and the facets' indices.
//!
//! Both are lossless and hold nothing derived, so that a dump outlives any stored layout. WKT
//! repeats a vertex about eight times, and would pass PostgreSQL's 1 GB at 4 million facets.
//! These forms pass it too on the largest meshes that can be stored, which are therefore packed.

mod base91;
mod bits;
mod packed;

use st3d_geometry::interrupt::checkpoint_at;
use st3d_geometry::{Mesh, MeshBuilder, vec3};

use crate::ReadError;
use crate::bytes::Bytes;
use crate::error::{Parsed, refuse};
use crate::numbers::{finite_real, integer, vertex_index, write_corners, write_point};
use crate::simple_features::refuse_flat;
use crate::tokens::Tokens;

/// PostgreSQL's 1 GB holds for a whole row of COPY. This leaves 1 MB for the other columns.
pub const LONGEST_OUTPUT: usize = (1 << 30) - (1 << 20);

pub(crate) const KEYWORD: &str = "MESH";
const PACKED_KEYWORD: &str = "PACKED";

/// Cannot be mistaken for WKB, which starts with 0 or 1.
pub(crate) const MAGIC: [u8; 3] = *b"P3D";
pub(crate) const USUAL_VERSION: u8 = 1;
const PACKED_VERSION: u8 = 2;

/// As in `SRID=7415;MESH Z ((0 0 0,4 0 0,0 4 0),(1 2 3))`.
pub fn write_text(mesh: &Mesh) -> String {
    write_text_within(mesh, LONGEST_OUTPUT)
}

/// Packed, if the usual text would be longer than `limit`.
pub fn write_text_within(mesh: &Mesh, limit: usize) -> String {
    usual_text(mesh, limit).unwrap_or_else(|| {
        let mut out = format!("{} {PACKED_KEYWORD} ", heading(mesh));
        base91::write(&mut out, &packed::write(Vec::new(), mesh));
        out
    })
}

/// Whether [`write_text_within`] keeps to the limit. It is quick unless the mesh comes near that.
pub fn has_text_within(mesh: &Mesh, limit: usize) -> bool {
    const LONGEST_HEADING: usize = "SRID=999999;MESH PACKED ".len();
    let fits = |packed_length| LONGEST_HEADING + base91::length(packed_length) <= limit;
    fits(packed::greatest_length(mesh))
        || fits(packed::write(Vec::new(), mesh).len())
        || write_text_within(mesh, limit).len() <= limit
}

fn heading(mesh: &Mesh) -> String {
    if mesh.srid() == 0 { KEYWORD.into() } else { format!("SRID={};{KEYWORD}", mesh.srid()) }
}

/// Gives up as soon as it passes the limit.
fn usual_text(mesh: &Mesh, limit: usize) -> Option<String> {
    let mut out = heading(mesh);
    if mesh.is_empty() {
        return Some(out + " Z EMPTY");
    }
    for (i, &vertex) in mesh.vertices().iter().enumerate() {
        checkpoint_at(i);
        out.push_str(if i == 0 { " Z ((" } else { "," });
        write_point(&mut out, vertex);
        if out.len() > limit {
            return None;
        }
    }
    for (i, &corners) in mesh.corners().iter().enumerate() {
        checkpoint_at(i);
        out.push_str(if i == 0 { "),(" } else { "," });
        write_corners(&mut out, corners, 1);
        if out.len() + "))".len() > limit {
            return None;
        }
    }
    Some(out + "))")
}

/// Reads what follows [`KEYWORD`].
pub(crate) fn read_text_body(tokens: &mut Tokens, builder: &mut MeshBuilder) -> Parsed<()> {
    if tokens.accept(PACKED_KEYWORD) {
        return packed::read(&base91::read(tokens.take_rest())?, builder);
    }
    tokens.accept("Z");
    if tokens.accept("EMPTY") {
        return Ok(());
    }
    tokens.expect("(")?;
    tokens.list(|tokens| {
        let (x, y) = (finite_real(tokens.take())?, finite_real(tokens.take())?);
        let z = if tokens.has_word() { finite_real(tokens.take())? } else { refuse_flat()? };
        builder.vertex(vec3(x, y, z))?;
        Ok(())
    })?;
    tokens.expect(",")?;
    let vertex_count = builder.vertex_count();
    tokens.list(|tokens| {
        let mut corner =
            || vertex_index(integer(tokens.take(), "a vertex index")?, 1, vertex_count);
        Ok(builder.facet([corner()?, corner()?, corner()?])?)
    })?;
    tokens.expect(")")
}

/// In network byte order, like PostgreSQL's own binary forms.
pub fn write_binary(mesh: &Mesh) -> Vec<u8> {
    write_binary_within(mesh, LONGEST_OUTPUT)
}

/// Packed, if the usual form would be longer than `limit`.
pub fn write_binary_within(mesh: &Mesh, limit: usize) -> Vec<u8> {
    let header = |version: u8| [&MAGIC[..], &[version], &mesh.srid().to_be_bytes()].concat();
    let length = 16 + 24 * mesh.vertices().len() + 12 * mesh.corners().len();
    if length > limit {
        return packed::write(header(PACKED_VERSION), mesh);
    }
    let mut out = st3d_geometry::memory::with_capacity(length);
    out.extend(header(USUAL_VERSION));
    out.extend((mesh.vertices().len() as u32).to_be_bytes());
    out.extend(mesh.vertices().iter().flat_map(|v| v.to_array()).flat_map(f64::to_be_bytes));
    out.extend((mesh.corners().len() as u32).to_be_bytes());
    out.extend(mesh.corners().as_flattened().iter().flat_map(|index| index.to_be_bytes()));
    out
}

pub fn read_binary(bytes: &[u8]) -> Result<Mesh, ReadError> {
    let mut bytes = Bytes::new(bytes, true);
    read_fields(&mut bytes).map_err(|fault| fault.at("polyhedron3d data", bytes.place()))
}

fn read_fields(bytes: &mut Bytes) -> Parsed<Mesh> {
    let [magic @ .., version] = bytes.u32()?.to_be_bytes();
    if magic != MAGIC {
        refuse!(Malformed, "it is neither the binary output of polyhedron3d nor WKB");
    } else if ![USUAL_VERSION, PACKED_VERSION].contains(&version) {
        refuse!(Unsupported, "binary format version {version} needs a later st3d");
    }
    let srid = Mesh::check_srid(bytes.u32()?.cast_signed().into())?;
    let mut builder = MeshBuilder::default();
    if version == PACKED_VERSION {
        packed::read(bytes.rest(), &mut builder)?;
    } else {
        read_usual_body(bytes, &mut builder)?;
    }
    Ok(builder.finish().with_srid(srid.into())?)
}

fn read_usual_body(bytes: &mut Bytes, builder: &mut MeshBuilder) -> Parsed<()> {
    let vertex_count = bytes.count("vertices", 24)?;
    for _ in 0..vertex_count {
        builder.vertex(bytes.point()?)?;
    }
    for _ in 0..bytes.count("facets", 12)? {
        let mut corner = || vertex_index(bytes.u32()?.into(), 0, vertex_count);
        builder.facet([corner()?, corner()?, corner()?])?;
    }
    bytes.expect_end()
}
