//! PLY, in text or either byte order: faces, triangle strips, edges, or failing those points.

mod header;

use std::ops::Range;

use foldhash::{HashMap, HashSet};
use st3d_geometry::interrupt::checkpoint_at;
use st3d_geometry::memory::{make_room, require};
use st3d_geometry::{Mesh, MeshBuilder, MeshError, Point};

use crate::bytes::{Bytes, Scalar};
use crate::error::{Fault, Parsed, quoted, refuse};
use crate::lines::Lines;
use crate::numbers::whole_index;
use crate::{Place, ReadError, decode};
use header::{Element, Encoding};

pub(crate) fn read(content: &[u8]) -> Result<Mesh, ReadError> {
    let text = decode::text(content, "PLY")?;
    let mut lines = Lines::new(&text);
    let (encoding, elements) =
        header::read(&mut lines).map_err(|fault| fault.at("PLY", lines.place()))?;
    let mut body = match encoding {
        Encoding::Text => Body::Text(lines),
        Encoding::Binary { big_endian } => {
            let mut bytes = Bytes::new(content, big_endian);
            let lone_returns = text.get(3) == Some(&b'\r') && text.get(4) != Some(&b'\n');
            bytes.skip_to(content.len().saturating_sub(lines.after_header(lone_returns).len()));
            Body::Binary(bytes)
        }
    };
    let (builder, faces) =
        read_elements(&mut body, &elements).map_err(|fault| fault.at("PLY", body.place()))?;
    if let Some((error, place)) = faces.first_gap_in_use() {
        return Err(Fault::from(error.clone()).at("PLY", place.clone()));
    }
    faces.build(builder).map_err(|fault| fault.at("PLY", body.place()))
}

enum Body<'a> {
    Text(Lines<'a>),
    Binary(Bytes<'a>),
}

impl Body<'_> {
    fn place(&self) -> Place {
        match self {
            Self::Text(lines) => lines.place(),
            Self::Binary(bytes) => bytes.place(),
        }
    }

    fn value(&mut self, of: Scalar) -> Parsed<f64> {
        match self {
            Self::Text(lines) => lines.real(),
            Self::Binary(bytes) => bytes.scalar(of),
        }
    }

    /// Reads one item. Each property's values are a range of `values`.
    fn item(
        &mut self,
        element: &Element,
        values: &mut Vec<f64>,
        ranges: &mut Vec<Range<usize>>,
    ) -> Parsed<()> {
        values.clear();
        ranges.clear();
        if let Self::Text(lines) = self {
            lines.end_line()?;
            if lines.is_finished() {
                refuse!(
                    Malformed,
                    "the text ends before all {} of {}",
                    element.count,
                    quoted(&element.name)
                );
            }
        }
        for property in &element.properties {
            let (start, length) =
                (values.len(), property.length.map_or(Ok(1.0), |of| self.value(of))?);
            if length < 0.0 || length.fract() != 0.0 {
                refuse!(Malformed, "a list cannot have {length:?} entries");
            }
            for _ in 0..length as usize {
                make_room(values, 1);
                values.push(self.value(property.value)?);
            }
            ranges.push(start..values.len());
        }
        Ok(())
    }

    fn expect_end(&mut self) -> Parsed<()> {
        match self {
            Self::Text(lines) => {
                lines.end_line()?;
                if !lines.is_finished() {
                    refuse!(
                        Malformed,
                        "{} follows the elements that the header declares",
                        quoted(lines.word())
                    );
                }
                Ok(())
            }
            // Some writers end the file with a newline.
            Self::Binary(bytes) if matches!(bytes.rest(), b"\n" | b"\r\n") => Ok(()),
            Self::Binary(bytes) => bytes.expect_end(),
        }
    }
}

enum Role {
    Vertex([usize; 3]),
    Face(usize),
    Strips(usize),
    Edge([usize; 2]),
    Other,
}

impl Role {
    fn of(element: &Element) -> Parsed<Self> {
        let (scalar, indices) = (
            |name| element.find(&[name], false),
            || element.find(&["vertex_indices", "vertex_index"], true),
        );
        Ok(match &element.name[..] {
            b"vertex" => Self::Vertex([scalar("x")?, scalar("y")?, scalar("z")?]),
            b"face" => Self::Face(indices()?),
            b"tristrips" => Self::Strips(indices()?),
            b"edge" => Self::Edge([scalar("vertex1")?, scalar("vertex2")?]),
            _ => Self::Other,
        })
    }
}

/// Faces may come before the vertices that triangulating them needs.
#[derive(Default)]
struct Faces {
    corners: Vec<u32>,
    ends: Vec<usize>,
    edges: Vec<[u32; 2]>,
    /// Vertices that are not finite. Scanners leave such gaps, which do no harm unless they are used.
    gaps: HashMap<u32, (MeshError, Place)>,
}

impl Faces {
    fn push(&mut self, corners: impl IntoIterator<Item = Parsed<u32>>) -> Parsed<()> {
        for corner in corners {
            make_room(&mut self.corners, 1);
            self.corners.push(corner?);
        }
        make_room(&mut self.ends, 1);
        self.ends.push(self.corners.len());
        Ok(())
    }

    fn first_gap_in_use(&self) -> Option<&(MeshError, Place)> {
        if self.ends.is_empty() && self.edges.is_empty() {
            return self.gaps.iter().min_by_key(|gap| gap.0).map(|gap| gap.1);
        }
        self.corners.iter().chain(self.edges.as_flattened()).find_map(|used| self.gaps.get(used))
    }

    fn build(self, mut builder: MeshBuilder) -> Parsed<Mesh> {
        let mut face_edges = HashSet::default();
        for (&start, &end) in [0].iter().chain(&self.ends).zip(&self.ends) {
            let ring = &self.corners[start..end];
            builder.face(ring)?;
            if !self.edges.is_empty() {
                face_edges.extend(
                    ring.iter()
                        .zip(ring.iter().cycle().skip(1))
                        .flat_map(|(&a, &b)| [[a, b], [b, a]]),
                );
            }
        }
        self.edges
            .iter()
            .filter(|&edge| !face_edges.contains(edge))
            .try_for_each(|edge| builder.face(edge))?;
        if self.ends.is_empty() && self.edges.is_empty() {
            (0..builder.vertex_count() as u32).try_for_each(|point| builder.face(&[point]))?;
        }
        Ok(builder.finish())
    }
}

fn read_elements(body: &mut Body, elements: &[Element]) -> Parsed<(MeshBuilder, Faces)> {
    let Some(vertices) = elements.iter().find(|element| element.name == b"vertex") else {
        refuse!(Malformed, "the header declares no element \"vertex\"");
    };
    let index = |&value: &f64| whole_index(value, vertices.count);
    let (mut builder, mut faces, mut values, mut ranges) =
        (MeshBuilder::default(), Faces::default(), Vec::new(), Vec::new());
    for element in elements.iter().filter(|element| element.count > 0) {
        let role = Role::of(element)?;
        for step in 0..if element.properties.is_empty() { 0 } else { element.count } {
            checkpoint_at(step);
            body.item(element, &mut values, &mut ranges)?;
            let of = |property: usize| &values[ranges[property].clone()];
            match role {
                Role::Vertex(axes) => match builder.vertex(axes.map(|axis| of(axis)[0]).into()) {
                    Err(error @ MeshError::NotFinite(_)) => {
                        if faces.gaps.len() == faces.gaps.capacity() {
                            require(200 * faces.gaps.len());
                        }
                        faces.gaps.insert(builder.vertex(Point::default())?, (error, body.place()));
                    }
                    outcome => _ = outcome?,
                },
                Role::Face(list) => faces.push(of(list).iter().map(index))?,
                Role::Edge([a, b]) => faces.edges.push([index(&of(a)[0])?, index(&of(b)[0])?]),
                Role::Strips(list) => {
                    for (at, corners) in of(list)
                        .split(|&value| value == -1.0)
                        .flat_map(|strip| strip.windows(3).enumerate())
                    {
                        faces
                            .push([at % 2, 1 - at % 2, 2].map(|corner| index(&corners[corner])))?;
                    }
                }
                Role::Other => {}
            }
        }
    }
    body.expect_end()?;
    Ok((builder, faces))
}

/// Binary, in double precision.
pub fn write(mesh: &Mesh) -> Vec<u8> {
    let (vertex_count, face_count) = (mesh.vertices().len(), mesh.corners().len());
    let mut out = Vec::from(format!(
        "ply\nformat binary_little_endian 1.0\nelement vertex {vertex_count}\n\
         property double x\nproperty double y\nproperty double z\n\
         element face {face_count}\nproperty list uchar int vertex_indices\nend_header\n"
    ));
    make_room(&mut out, 24 * vertex_count + 13 * face_count);
    out.extend(
        mesh.vertices().iter().flat_map(|vertex| vertex.to_array()).flat_map(f64::to_le_bytes),
    );
    for corners in mesh.corners() {
        out.push(3);
        out.extend(corners.map(u32::to_le_bytes).as_flattened());
    }
    out
}
