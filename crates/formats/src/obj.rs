//! Wavefront OBJ: faces, lines and points, as one object for each `o` and `g`.

use foldhash::HashMap;
use st3d_geometry::interrupt::checkpoint_at;
use st3d_geometry::memory::make_room;
use st3d_geometry::{MAX_FACETS, Mesh, MeshError, Point};

use crate::error::{Fault, Parsed, quoted, refuse};
use crate::lines::Lines;
use crate::numbers::{integer, vertex_index, write_corners, write_point};
use crate::objects::Subset;
use crate::{Details, Notice, Object, Place, ReadError, ReadOptions, Rows, Sink, decode};

const GEOMETRY: &str = "v f fo l p o g";
const APPEARANCE: &str = "vt vn vp vc s mg usemtl mtllib usemap maplib lod bevel c_interp d_interp shadow_obj trace_obj ctech stech";
const NOT_READ: &str =
    "cstype deg bmat step curv curv2 surf parm trim hole scrv sp end con call csh";

fn is_among(word: &[u8], keywords: &str) -> bool {
    keywords.split(' ').any(|keyword| word.eq_ignore_ascii_case(keyword.as_bytes()))
}

pub(crate) fn is_keyword(word: &[u8]) -> bool {
    [GEOMETRY, APPEARANCE, NOT_READ].iter().any(|keywords| is_among(word, keywords))
}

#[derive(Clone, Copy)]
enum Shape {
    Face,
    Line,
    Points,
}

struct Element {
    shape: Shape,
    corner_count: usize,
    line: usize,
}

/// Indices count from 1, and may refer to vertices further on.
#[derive(Default)]
struct Group {
    name: Option<String>,
    /// The name of the `o` that it is within, unless it is that itself.
    object_name: Option<String>,
    elements: Vec<Element>,
    indices: Vec<i64>,
}

#[derive(Default)]
struct File {
    vertices: Vec<Point>,
    groups: Vec<Group>,
    /// The groups since the last `o`.
    by_name: HashMap<Option<String>, usize>,
    object_name: Option<String>,
    group_name: Option<String>,
    current: Option<usize>,
    ignores_groups: bool,
}

pub(crate) fn read(content: &[u8], options: ReadOptions, sink: Sink) -> Result<(), ReadError> {
    let text = decode::text(content, "OBJ")?;
    let mut lines = Lines::new(decode::without_padding(&text));
    let mut file = File { ignores_groups: options.rows == Rows::Wholes, ..File::default() };
    lines.continues = true;
    while !lines.is_finished() {
        file.statement(&mut lines).map_err(|fault| fault.at("OBJ", lines.place()))?;
    }
    if file.groups.is_empty() {
        let (corner_count, indices) =
            (file.vertices.len(), (1..=file.vertices.len() as i64).collect());
        let elements = vec![Element { shape: Shape::Points, corner_count, line: 1 }];
        file.groups.push(Group { name: file.object_name, object_name: None, elements, indices });
        let remark = format!("it has no faces, and its {corner_count} vertices became points");
        options.notice(Notice::Remark(remark));
    }
    for group in file.groups {
        let mut line = 1;
        let mesh = group.build(&file.vertices, &mut line);
        let details = Details { parent: group.object_name, ..Details::default() };
        mesh.and_then(|mesh| sink(Object { name: group.name, mesh, details }))
            .map_err(|fault| fault.at("OBJ", Place::Line(line)))?;
    }
    Ok(())
}

impl File {
    fn statement(&mut self, lines: &mut Lines) -> Parsed<()> {
        checkpoint_at(lines.number());
        match lines.word() {
            b"v" | b"V" => {
                make_room(&mut self.vertices, 1);
                self.vertices.push(Mesh::check_vertex(lines.point()?)?);
                lines.skip_numbers()?;
                if self.vertices.len() > 3 * MAX_FACETS {
                    return Err(MeshError::TooManyFacets.into());
                }
            }
            b"f" | b"F" | b"fo" | b"FO" => self.element(lines, Shape::Face)?,
            b"l" | b"L" => self.element(lines, Shape::Line)?,
            b"p" | b"P" => self.element(lines, Shape::Points)?,
            b"o" | b"O" => {
                (self.object_name, self.group_name, self.current) =
                    (decode::name(lines.rest_of_line()), None, None);
                self.by_name = HashMap::default();
            }
            b"g" | b"G" if self.ignores_groups => _ = lines.rest_of_line(),
            b"g" | b"G" => {
                (self.group_name, self.current) = (decode::name(lines.rest_of_line()), None)
            }
            word if is_among(word, APPEARANCE) => while !lines.word().is_empty() {},
            word if is_among(word, NOT_READ) => {
                refuse!(
                    Unsupported,
                    "{} is not read; export polygons in place of free-form geometry",
                    quoted(word)
                )
            }
            word => return Err(Fault::expected("a statement such as \"v\" or \"f\"", word)),
        }
        lines.end_line()
    }

    /// A group may be resumed within its object. Each `o` starts a new object, whatever its name.
    fn current_group(&mut self) -> usize {
        *self.current.get_or_insert_with(|| {
            let name = match (&self.object_name, &self.group_name) {
                (Some(object), Some(group)) if object != group => Some(format!("{object}/{group}")),
                (object, group) => object.clone().or(group.clone()),
            };
            *self.by_name.entry(name).or_insert_with_key(|name| {
                let object_name = self.object_name.clone().filter(|_| *name != self.object_name);
                self.groups.push(Group { name: name.clone(), object_name, ..Group::default() });
                self.groups.len() - 1
            })
        })
    }

    fn element(&mut self, lines: &mut Lines, shape: Shape) -> Parsed<()> {
        let (at, line, vertex_count) =
            (self.current_group(), lines.number(), self.vertices.len() as i64);
        let group = &mut self.groups[at];
        let start = group.indices.len();
        while lines.has_word() {
            let word = lines.word();
            let index = integer(
                word.split(|&byte| byte == b'/')
                    .next()
                    .filter(|own| !own.is_empty())
                    .unwrap_or(word),
                "a vertex index",
            )?;
            if index < -vertex_count {
                refuse!(
                    Value,
                    "vertex index {index} is out of range: there are {vertex_count} vertices so far"
                );
            }
            make_room(&mut group.indices, 1);
            group.indices.push(if index < 0 { vertex_count + 1 + index } else { index });
        }
        let corner_count = group.indices.len() - start;
        if corner_count < if matches!(shape, Shape::Face) { 3 } else { 1 } {
            refuse!(Malformed, "too few vertex indices follow: {corner_count}");
        }
        make_room(&mut group.elements, 1);
        group.elements.push(Element { shape, corner_count, line });
        Ok(())
    }
}

impl Group {
    /// Leaves `line` at the element that failed.
    fn build(&self, vertices: &[Point], line: &mut usize) -> Parsed<Mesh> {
        let (mut subset, mut indices, mut corners) =
            (Subset::default(), self.indices.iter(), Vec::new());
        for element in &self.elements {
            *line = element.line;
            corners.clear();
            for &index in indices.by_ref().take(element.corner_count) {
                let index = vertex_index(index, 1, vertices.len())?;
                corners.push(subset.vertex(index, || Ok(vertices[index as usize]))?);
            }
            match element.shape {
                Shape::Face => subset.builder.face(&corners),
                Shape::Line => subset.builder.line(&corners),
                Shape::Points => corners.chunks(1).try_for_each(|point| subset.builder.face(point)),
            }?;
        }
        Ok(subset.builder.finish())
    }
}

/// Every coordinate keeps all its bits.
pub fn write<'a>(objects: impl IntoIterator<Item = (Option<&'a str>, &'a Mesh)>) -> String {
    let (mut out, mut first) = (String::new(), 1);
    for (name, mesh) in objects {
        if name.is_some() || first > 1 {
            let is_syntax = |c: char| c.is_control() || c == '\\';
            out += &format!("o {}\n", name.unwrap_or_default().replace(is_syntax, "_"));
        }
        for (step, &vertex) in mesh.vertices().iter().enumerate() {
            checkpoint_at(step);
            out.push_str("v ");
            write_point(&mut out, vertex);
            out.push('\n');
        }
        for (step, &corners) in mesh.corners().iter().enumerate() {
            checkpoint_at(step);
            out.push_str("f ");
            write_corners(&mut out, corners, first);
            out.push('\n');
        }
        first += mesh.vertices().len() as u64;
    }
    out
}
