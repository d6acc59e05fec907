//! STL, in text or binary, as one object for each solid.

use st3d_geometry::interrupt::checkpoint_at;
use st3d_geometry::{Facet, MAX_FACETS, Mesh, MeshBuilder, MeshError, Point};

use crate::bytes::Bytes;
use crate::error::{Fault, Parsed, refuse};
use crate::lines::Lines;
use crate::numbers::write_point;
use crate::{Notice, Object, ReadError, ReadOptions, Sink, decode};

const HEADER_LENGTH: usize = 80;
const FACET_LENGTH: usize = 50;

/// The one sure sign, since binary files often start with "solid" too.
pub(crate) fn has_binary_length(content: &[u8]) -> bool {
    declared_facets(content).is_some_and(|(count, rest)| count * FACET_LENGTH == rest.len())
}

/// The same, but for a line end after the last facet, or a count that the writer never filled in.
pub(crate) fn has_nearly_binary_length(content: &[u8]) -> bool {
    declared_facets(content).is_some_and(|(count, rest)| {
        let (facets, end) = rest.as_chunks::<FACET_LENGTH>();
        !facets.is_empty() && [0, facets.len()].contains(&count) && is_line_end(end)
    })
}

fn declared_facets(content: &[u8]) -> Option<(usize, &[u8])> {
    let (&count, rest) = content.get(HEADER_LENGTH..)?.split_first_chunk()?;
    Some((u32::from_le_bytes(count) as usize, rest))
}

fn is_line_end(bytes: &[u8]) -> bool {
    matches!(bytes, b"" | b"\n" | b"\r\n")
}

pub(crate) fn read(content: &[u8], options: ReadOptions, sink: Sink) -> Result<(), ReadError> {
    let text = (!has_binary_length(content)).then(|| decode::text(content, "STL").ok()).flatten();
    match text
        .filter(|text| text.len() < HEADER_LENGTH + 4 || !text[..HEADER_LENGTH + 4].contains(&0))
    {
        Some(text) => {
            let mut lines = Lines::new(decode::without_padding(&text));
            read_solids(&mut lines, options, sink).map_err(|fault| fault.at("STL", lines.place()))
        }
        None => {
            let mut bytes = Bytes::new(content, false);
            read_binary(&mut bytes, sink).map_err(|fault| fault.at("binary STL", bytes.place()))
        }
    }
}

fn read_binary(bytes: &mut Bytes, sink: Sink) -> Parsed<()> {
    bytes.number::<HEADER_LENGTH>()?;
    let (declared, mut builder) = (bytes.u32()? as usize, MeshBuilder::default());
    let length = bytes.rest().len();
    let count = if declared == 0 { length / FACET_LENGTH } else { declared };
    if count > length / FACET_LENGTH {
        refuse!(
            Malformed,
            "it is cut short: {count} facets are declared, but only {length} bytes follow"
        );
    }
    if count > MAX_FACETS {
        return Err(MeshError::TooManyFacets.into());
    }
    for _ in 0..count {
        let _normal = bytes.number::<12>()?;
        let mut corner = || -> Parsed<u32> {
            let mut coordinate =
                || bytes.number().map(|number| f64::from(f32::from_le_bytes(number)));
            Ok(builder.vertex([coordinate()?, coordinate()?, coordinate()?].into())?)
        };
        let corners = [corner()?, corner()?, corner()?];
        builder.facet(corners)?;
        let _attribute = bytes.number::<2>()?;
    }
    if !is_line_end(bytes.rest()) {
        bytes.expect_end()?;
    }
    sink(Object::plain(None, builder.finish()))
}

fn expect(lines: &mut Lines, keyword: &str) -> Parsed<()> {
    if lines.accept(keyword) {
        Ok(())
    } else {
        Err(Fault::expected(&format!("\"{keyword}\""), lines.word()))
    }
}

/// Takes a keyword such as "endloop", which some writers spell as two words.
fn accept_end(lines: &mut Lines, keyword: &str) -> bool {
    let mut ahead = lines.clone();
    let found = ahead.accept(keyword) || (ahead.accept("end") && ahead.accept(&keyword[3..]));
    if found {
        *lines = ahead;
    }
    found
}

fn read_solids(lines: &mut Lines, options: ReadOptions, sink: Sink) -> Parsed<()> {
    lines.free_form = true;
    loop {
        expect(lines, "solid")?;
        let (name, mut builder) = (decode::name(lines.rest_of_line()), MeshBuilder::default());
        while !accept_end(lines, "endsolid") {
            if !lines.has_word() {
                if builder.vertex_count() == 0 {
                    refuse!(Malformed, "the text ends before \"endsolid\"");
                }
                options
                    .notice(Notice::Remark("it lacks \"endsolid\", and may be cut short".into()));
                break;
            }
            read_facet(lines, &mut builder)?;
        }
        lines.rest_of_line();
        sink(Object::plain(name, builder.finish()))?;
        if !lines.has_word() {
            return Ok(());
        }
    }
}

fn read_facet(lines: &mut Lines, builder: &mut MeshBuilder) -> Parsed<()> {
    expect(lines, "facet")?;
    // The normal is not used, and is often NaN in some spelling.
    let mut skipped = 0;
    while !lines.accept("outer") {
        skipped += 1;
        let word = lines.word();
        if skipped > 4 {
            return Err(Fault::expected("\"outer loop\"", word));
        }
    }
    expect(lines, "loop")?;
    let mut ring = Vec::with_capacity(3);
    while ring.len() < 3 || !accept_end(lines, "endloop") {
        expect(lines, "vertex")?;
        ring.push(builder.vertex(lines.point()?)?);
    }
    builder.face(&ring)?;
    if accept_end(lines, "endfacet") { Ok(()) } else { expect(lines, "endfacet") }
}

fn normal([a, b, c]: Facet) -> Point {
    (b - a).cross(c - a).normalized().unwrap_or_default()
}

/// Binary if single precision holds every coordinate, and otherwise text, so that nothing is lost.
pub fn write(mesh: &Mesh) -> Vec<u8> {
    if mesh.vertices().iter().all(|&vertex| vertex.to_f32().map(f64::from) == vertex) {
        write_binary(mesh)
    } else {
        write_text(mesh).into()
    }
}

fn write_binary(mesh: &Mesh) -> Vec<u8> {
    let mut out = format!("{:HEADER_LENGTH$}", "st3d").into_bytes();
    st3d_geometry::memory::make_room(&mut out, 4 + FACET_LENGTH * mesh.corners().len());
    out.extend((mesh.corners().len() as u32).to_le_bytes());
    for (step, facet @ [a, b, c]) in mesh.facets().enumerate() {
        checkpoint_at(step);
        out.extend(
            [normal(facet), a, b, c]
                .into_iter()
                .flat_map(|point| point.to_f32().to_array())
                .flat_map(f32::to_le_bytes),
        );
        out.extend([0, 0]);
    }
    out
}

fn write_text(mesh: &Mesh) -> String {
    let mut out = String::from("solid st3d\n");
    for (step, facet) in mesh.facets().enumerate() {
        checkpoint_at(step);
        out.push_str("facet normal ");
        write_point(&mut out, normal(facet));
        out.push_str("\nouter loop");
        for corner in facet {
            out.push_str("\nvertex ");
            write_point(&mut out, corner);
        }
        out.push_str("\nendloop\nendfacet\n");
    }
    out + "endsolid st3d\n"
}
