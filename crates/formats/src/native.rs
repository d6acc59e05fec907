//! The text and binary output of `polyhedron3d`: the SRID, the vertices and the facets' indices.
//!
//! Both are lossless and hold nothing derived, so that a dump outlives any stored layout. WKT
//! repeats a vertex about eight times, and would pass PostgreSQL's 1 GB at 4 million facets.

use st3d_geometry::interrupt::checkpoint_at;
use st3d_geometry::{Mesh, MeshBuilder, vec3};

use crate::ReadError;
use crate::bytes::Bytes;
use crate::error::{Parsed, refuse};
use crate::numbers::{finite_real, integer, vertex_index, write_corners, write_point};
use crate::simple_features::refuse_flat;
use crate::tokens::Tokens;

pub(crate) const KEYWORD: &str = "MESH";

/// Cannot be mistaken for WKB, which starts with 0 or 1.
const MAGIC: [u8; 3] = *b"P3D";
const BINARY_VERSION: u8 = 1;

/// As in `SRID=7415;MESH Z ((0 0 0,4 0 0,0 4 0),(1 2 3))`.
pub fn write_text(mesh: &Mesh) -> String {
    let mut out = if mesh.srid() == 0 { String::new() } else { format!("SRID={};", mesh.srid()) };
    out.push_str(KEYWORD);
    if mesh.is_empty() {
        return out + " Z EMPTY";
    }
    for (i, &vertex) in mesh.vertices().iter().enumerate() {
        checkpoint_at(i);
        out.push_str(if i == 0 { " Z ((" } else { "," });
        write_point(&mut out, vertex);
    }
    for (i, &corners) in mesh.corners().iter().enumerate() {
        checkpoint_at(i);
        out.push_str(if i == 0 { "),(" } else { "," });
        write_corners(&mut out, corners, 1);
    }
    out + "))"
}

/// Reads what follows [`KEYWORD`].
pub(crate) fn read_text_body(tokens: &mut Tokens, builder: &mut MeshBuilder) -> Parsed<()> {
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
    let mut out = st3d_geometry::memory::with_capacity(
        16 + 24 * mesh.vertices().len() + 12 * mesh.corners().len(),
    );
    out.extend(MAGIC);
    out.push(BINARY_VERSION);
    out.extend(mesh.srid().to_be_bytes());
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
    } else if version != BINARY_VERSION {
        refuse!(Unsupported, "binary format version {version} needs a later st3d");
    }
    let srid = Mesh::check_srid(bytes.u32()?.cast_signed().into())?;
    let mut builder = MeshBuilder::default();
    let vertex_count = bytes.count("vertices", 24)?;
    for _ in 0..vertex_count {
        builder.vertex(bytes.point()?)?;
    }
    for _ in 0..bytes.count("facets", 12)? {
        let mut corner = || vertex_index(bytes.u32()?.into(), 0, vertex_count);
        builder.facet([corner()?, corner()?, corner()?])?;
    }
    bytes.expect_end()?;
    Ok(builder.finish().with_srid(srid.into())?)
}
