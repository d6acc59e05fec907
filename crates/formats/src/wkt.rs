//! Well-known text, ISO or extended. M values are not geometry, and are not kept.

use st3d_geometry::interrupt::checkpoint_at;
use st3d_geometry::{Mesh, vec3};

use crate::error::{Fault, Parsed, refuse};
use crate::numbers::finite_real;
use crate::simple_features::*;
use crate::tokens::Tokens;
use crate::{ReadError, native, numbers};

/// Also reads `MESH Z`, the output of `polyhedron3d`.
pub(crate) fn read(text: &[u8]) -> Result<Mesh, ReadError> {
    let mut tokens = Tokens::new(text);
    read_mesh(&mut tokens).map_err(|fault| fault.at("polyhedron3d text", tokens.place()))
}

fn read_mesh(tokens: &mut Tokens) -> Parsed<Mesh> {
    let mut srid = 0;
    if tokens.accept("SRID") {
        tokens.expect("=")?;
        srid = Mesh::check_srid(numbers::integer(tokens.take(), "an SRID")?)?;
        tokens.expect(";")?;
    }
    let mut reader = Reader { assembler: Assembler::default(), tag: None, width: None };
    if tokens.accept(native::KEYWORD) {
        native::read_text_body(tokens, &mut reader.assembler.builder)?;
    } else {
        reader.geometry(tokens, 0)?;
    }
    match tokens.peek() {
        [] => Ok(reader.assembler.builder.finish().with_srid(srid.into())?),
        more => Err(Fault::expected("the end of the text", more)),
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Tag {
    Z,
    M,
    Zm,
}

const TAGS: [(&str, Tag); 3] = [("Z", Tag::Z), ("M", Tag::M), ("ZM", Tag::Zm)];

struct Reader {
    assembler: Assembler,
    /// The dimensions that the innermost tagged geometry declares.
    tag: Option<Tag>,
    /// Ordinates in the first point. All points must agree, or a comma has gone missing.
    width: Option<usize>,
}

impl Reader {
    fn geometry(&mut self, tokens: &mut Tokens, depth: usize) -> Parsed<()> {
        let word = tokens.take();
        check_nesting(depth)?;
        let Some((name, structure, fused_tag)) = parse_type(word) else {
            if word.to_ascii_uppercase().ends_with(b"OFF") {
                refuse!(Malformed, "this is an OFF file; read it with st3d_from_off");
            }
            return Err(Fault::expected("a geometry type such as TIN or POLYHEDRALSURFACE", word));
        };
        if structure == Structure::Curved {
            return refuse_curve(name);
        }
        let outer_tag = self.tag;
        let separate_tag =
            || TAGS.iter().find(|(name, _)| tokens.accept(name)).map(|&(_, tag)| tag);
        self.tag = fused_tag.or_else(separate_tag).or(outer_tag);
        match structure {
            Structure::One(primitive) => self.primitive(tokens, primitive),
            Structure::Many(primitive) => tokens.list(|tokens| self.member(tokens, primitive)),
            _ => tokens.list(|tokens| self.geometry(tokens, depth + 1)),
        }?;
        self.tag = outer_tag;
        Ok(())
    }

    fn member(&mut self, tokens: &mut Tokens, primitive: Primitive) -> Parsed<()> {
        // The points of a MULTIPOINT may go without parentheses.
        if primitive == Primitive::Point && numbers::real(tokens.peek()).is_ok() {
            self.point(tokens)?;
            return self.assembler.end_primitive(primitive);
        }
        self.primitive(tokens, primitive)
    }

    fn primitive(&mut self, tokens: &mut Tokens, primitive: Primitive) -> Parsed<()> {
        tokens.list(|tokens| match primitive {
            Primitive::Point | Primitive::Line => self.point(tokens),
            Primitive::Polygon | Primitive::Triangle => {
                tokens.list(|tokens| self.point(tokens))?;
                self.assembler.end_ring(primitive)
            }
        })?;
        self.assembler.end_primitive(primitive)
    }

    fn point(&mut self, tokens: &mut Tokens) -> Parsed<()> {
        let (x, y) = (finite_real(tokens.take())?, finite_real(tokens.take())?);
        if !tokens.has_word() || self.tag == Some(Tag::M) {
            return refuse_flat();
        }
        let z = finite_real(tokens.take())?;
        let mut width = 3;
        if self.tag == Some(Tag::Zm) || (self.tag.is_none() && tokens.has_word()) {
            numbers::real(tokens.take())?;
            width = 4;
        }
        let first_width = *self.width.get_or_insert(width);
        if width != first_width {
            refuse!(Malformed, "this point has {width} numbers, and the first has {first_width}");
        }
        self.assembler.point(vec3(x, y, z))
    }
}

fn parse_type(word: &[u8]) -> Option<(&'static str, Structure, Option<Tag>)> {
    TYPES.iter().find_map(|&(name, _, structure)| {
        let (start, suffix) = word.split_at_checked(name.len())?;
        let tag = TAGS.iter().find(|(tag, _)| suffix.eq_ignore_ascii_case(tag.as_bytes()));
        (start.eq_ignore_ascii_case(name.as_bytes()) && (suffix.is_empty() || tag.is_some()))
            .then_some((name, structure, tag.map(|&(_, tag)| tag)))
    })
}

/// A `TIN Z`, without the SRID.
pub fn write(mesh: &Mesh) -> String {
    let mut out = String::from("TIN Z ");
    for (step, [a, b, c]) in mesh.facets().enumerate() {
        checkpoint_at(step);
        for (before, corner) in
            [if step == 0 { "(((" } else { ")),((" }, ",", ",", ","].into_iter().zip([a, b, c, a])
        {
            out.push_str(before);
            numbers::write_point(&mut out, corner);
        }
    }
    out + if mesh.is_empty() { "EMPTY" } else { ")))" }
}
