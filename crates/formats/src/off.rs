//! The Object File Format, with its COFF, NOFF and STOFF variants.

use st3d_geometry::interrupt::checkpoint_at;
use st3d_geometry::{MAX_FACETS, Mesh, MeshBuilder};

use crate::error::{Fault, Parsed, quoted, refuse};
use crate::lines::Lines;
use crate::numbers::{count, integer, vertex_index, write_corners, write_point};
use crate::{ReadError, decode};

pub(crate) fn read(content: &[u8]) -> Result<Mesh, ReadError> {
    let text = decode::text(content, "OFF")?;
    let mut lines = Lines::new(decode::without_padding(&text));
    read_mesh(&mut lines).map_err(|fault| fault.at("OFF", lines.place()))
}

fn read_mesh(lines: &mut Lines) -> Parsed<Mesh> {
    let (vertex_count, face_count) = read_header(lines)?;
    let mut builder = MeshBuilder::default();
    for done in 0..vertex_count {
        if lines.is_finished() {
            refuse!(Malformed, "the text ends after {done} of {vertex_count} vertices");
        }
        builder.vertex(lines.point()?)?;
        skip_attributes(lines)?;
    }
    let mut ring = Vec::new();
    for done in 0..face_count {
        if lines.is_finished() {
            refuse!(Malformed, "the text ends after {done} of {face_count} faces");
        }
        ring.clear();
        let first_line = lines.number();
        for _ in 0..count(lines.word(), "the number of corners of a face")? {
            if !lines.has_word() {
                lines.end_line()?;
            }
            ring.push(vertex_index(integer(lines.word(), "a vertex index")?, 0, vertex_count)?);
        }
        builder.face(&ring)?;
        // A face may run over lines. But more numbers there are the next face, and this one is short.
        if lines.number() > first_line && !lines.free_form && lines.has_word() {
            refuse!(Malformed, "the face at line {first_line} has fewer corners than it declares");
        }
        skip_attributes(lines)?;
    }
    if !lines.is_finished() {
        refuse!(
            Malformed,
            "{} follows the {face_count} faces that the header declares",
            quoted(lines.word())
        );
    }
    if face_count == 0 {
        (0..vertex_count as u32).try_for_each(|point| builder.face(&[point]))?;
    }
    Ok(builder.finish())
}

/// Normals, colours and texture coordinates.
fn skip_attributes(lines: &mut Lines) -> Parsed<()> {
    if !lines.free_form {
        lines.skip_numbers()?;
    }
    lines.end_line()
}

/// The numbers of vertices and faces.
fn read_header(lines: &mut Lines) -> Parsed<(usize, usize)> {
    let first = lines.word();
    let upper = first.to_ascii_uppercase();
    let (variant, fused_count) = match memchr::memmem::find(&upper, b"OFF") {
        Some(at) => (&upper[..at], &first[at + 3..]),
        // The keyword is optional.
        None if count(first, "").is_ok() => (&[][..], first),
        None => return Err(Fault::expected("\"OFF\"", first)),
    };
    if variant.ends_with(b"4") || first.starts_with(b"nOFF") {
        refuse!(Unsupported, "{} does not have three coordinates a vertex", quoted(first));
    } else if !variant.iter().all(|letter| b"STCN".contains(letter)) {
        return Err(Fault::expected("\"OFF\"", first));
    }
    let mut word = fused_count;
    if word.is_empty() {
        if !lines.has_word() {
            lines.end_line()?;
        }
        word = lines.word();
    }
    if word.eq_ignore_ascii_case(b"BINARY") {
        refuse!(Unsupported, "binary OFF is not read; save it as text");
    }
    let vertex_count = count(word, "the number of vertices")?;
    let face_count = count(lines.word(), "the number of faces")?;
    if face_count > MAX_FACETS || vertex_count > 3 * MAX_FACETS {
        refuse!(
            Limit,
            "{vertex_count} vertices and {face_count} faces are declared; a mesh may have at most {MAX_FACETS} facets"
        );
    }
    if lines.has_word() {
        count(lines.word(), "the number of edges")?;
    }
    // Only line ends tell attributes from the next vertex, so that variants need them.
    lines.free_form = variant.is_empty() && lines.has_word();
    lines.end_line()?;
    Ok((vertex_count, face_count))
}

/// Every coordinate keeps all its bits.
pub fn write(mesh: &Mesh) -> String {
    let mut out = format!("OFF\n{} {} 0", mesh.vertices().len(), mesh.corners().len());
    for (step, &vertex) in mesh.vertices().iter().enumerate() {
        checkpoint_at(step);
        out.push('\n');
        write_point(&mut out, vertex);
    }
    for (step, &corners) in mesh.corners().iter().enumerate() {
        checkpoint_at(step);
        out.push_str("\n3 ");
        write_corners(&mut out, corners, 0);
    }
    out + "\n"
}
