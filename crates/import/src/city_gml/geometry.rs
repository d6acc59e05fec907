//! GML's geometry, as the faces, lines and points that it comes to.
//!
//! Its many kinds of collection differ only in what they promise, so that one descent serves for
//! all. It stops at solids to keep them apart, and at what has coordinates.

use anyhow::{Context, Result, anyhow, bail, ensure};
use st3d_geometry::Mesh;

use super::links::Links;
use super::xml::Element;
use crate::text::quoted;

/// Links can form a cycle.
const MOST_DEPTH: usize = 200;

/// Links that lead to links can also double a member's size with each few bytes.
const MOST_LINKED: usize = 5_000_000;

/// About how long a corner is as text, on a national grid.
const BYTES_IN_CORNER: usize = 32;

/// Rings of vertex indices: the outline, and then the holes.
pub(super) type Face = Vec<Vec<usize>>;

#[derive(Default)]
pub(super) struct Shape {
    pub solids: Vec<Vec<Face>>,
    pub faces: Vec<Face>,
    pub lines: Vec<Vec<usize>>,
    pub points: Vec<usize>,
}

/// What the elements around one have settled.
#[derive(Clone, Copy, Default)]
struct Scope<'a> {
    depth: usize,
    is_linked: bool,
    is_reversed: bool,
    is_flat: bool,
    /// The upper three rows of a matrix, from a template's coordinates to the world's.
    placement: Option<&'a [[f64; 4]; 3]>,
}

pub(super) struct Geometries<'a> {
    links: &'a Links<'a>,
    pub vertices: Vec<[f64; 3]>,
    /// Why some geometry could not be had: the first cause since this was last taken.
    pub gap: Option<String>,
    linked_count: usize,
}

fn reals(element: &Element) -> Result<Vec<f64>> {
    // Only GML 2's list has commas, between the coordinates of a point.
    let has_commas = element.name == "coordinates";
    let words = element.text.split(|c: char| c.is_ascii_whitespace() || has_commas && c == ',');
    let real = |word: &str| {
        ensure!(
            !word.contains(','),
            "{} has a comma; write numbers with a point, and spaces between",
            quoted(word)
        );
        fast_float2::parse(word).map_err(|_| anyhow!("expected a number, found {}", quoted(word)))
    };
    words
        .filter(|word| !word.is_empty())
        .map(real)
        .collect::<Result<_>>()
        .with_context(|| element.place())
}

impl<'a> Geometries<'a> {
    pub fn new(links: &'a Links<'a>) -> Self {
        Self { links, vertices: Vec::new(), gap: None, linked_count: 0 }
    }

    /// Adds the geometry that a property holds or links to.
    pub fn add(&mut self, property: &Element, shape: &mut Shape) -> Result<()> {
        self.descend(property, Scope::default(), shape)
    }

    /// Notes that the object is incomplete.
    pub fn lack(&mut self, cause: String) {
        self.gap.get_or_insert(cause);
    }

    /// Each link to a thematic surface copies all of it, its attributes too.
    pub fn count_copy_of(&mut self, surface: &Element) -> Result<()> {
        let mut count = surface.length() / BYTES_IN_CORNER;
        surface.visit(&mut |inner| count += 1 + inner.length() / BYTES_IN_CORNER);
        self.count(count, surface, Scope { is_linked: true, ..Scope::default() })
    }

    fn count(&mut self, count: usize, element: &Element, scope: Scope) -> Result<()> {
        self.linked_count += if scope.is_linked { count } else { 0 };
        ensure!(
            self.linked_count <= MOST_LINKED && scope.depth <= MOST_DEPTH,
            "{}: the xlinks form a cycle, or repeat more than {MOST_LINKED} elements and corners",
            element.place()
        );
        Ok(())
    }

    /// Calls `visit` for what an element holds or links to.
    fn within<'s>(
        &mut self,
        element: &Element,
        mut scope: Scope<'s>,
        mut visit: impl FnMut(&mut Self, &Element, Scope<'s>) -> Result<()>,
    ) -> Result<()> {
        scope.depth += 1;
        scope.is_linked |= element.children.is_empty();
        scope.is_reversed ^= element.attribute("orientation") == Some("-");
        scope.is_flat = is_flat(element, scope);
        self.count(1, element, scope)?;
        let links = self.links;
        let Some(values) = links.values(element)? else {
            let link = quoted(element.attribute("href").unwrap_or_default());
            self.lack(format!("the xlink {link} leads to nothing in this file"));
            return Ok(());
        };
        values.iter().try_for_each(|value| visit(self, value, scope))
    }

    fn descend(&mut self, element: &Element, scope: Scope, shape: &mut Shape) -> Result<()> {
        match &*element.name {
            "Solid" => {
                let mut solid = Shape::default();
                self.within(element, scope, |this, inner, scope| {
                    this.descend(inner, scope, &mut solid)
                })?;
                shape.solids.push(solid.faces);
            }
            "Polygon" | "PolygonPatch" | "Triangle" | "Rectangle" => {
                shape.faces.push(self.face(element, scope)?)
            }
            "LineString" | "LineStringSegment" => shape.lines.push(self.path(element, scope)?),
            "Point" => shape.points.extend(self.path(element, scope)?),
            "ImplicitGeometry" => self.instance(element, scope, shape)?,
            // The constraints of a TIN, which its triangles already follow.
            "stopLines" | "breakLines" | "controlPoint" => {}
            _ if has_coordinates(element) => {
                self.lack(format!("curved geometry at line {} is not read", element.line))
            }
            _ => {
                self.within(element, scope, |this, inner, scope| this.descend(inner, scope, shape))?
            }
        }
        Ok(())
    }

    fn face(&mut self, polygon: &Element, scope: Scope) -> Result<Face> {
        let mut rings = Face::new();
        self.within(polygon, scope, |this, border, scope| {
            let at = match &*border.name {
                "exterior" | "outerBoundaryIs" => 0,
                "interior" | "innerBoundaryIs" => rings.len(),
                _ => return Ok(()),
            };
            let mut ring = this.path(border, scope)?;
            ring.dedup_by_key(|&mut corner| this.vertices[corner]);
            if matches!(ring[..], [first, .., last] if this.vertices[first] == this.vertices[last])
            {
                ring.pop();
            }
            if scope.is_reversed {
                ring.reverse();
            }
            rings.insert(at, ring);
            Ok(())
        })?;
        Ok(rings)
    }

    /// All the positions within an element, in order, as new vertices.
    fn path(&mut self, element: &Element, scope: Scope) -> Result<Vec<usize>> {
        let start = self.vertices.len();
        self.add_positions(element, scope)?;
        Ok((start..self.vertices.len()).collect())
    }

    fn add_positions(&mut self, element: &Element, scope: Scope) -> Result<()> {
        if !has_coordinates(element) {
            return self.within(element, scope, Self::add_positions);
        }
        let numbers = reals(element)?;
        self.count(numbers.len() / 3, element, scope)?;
        let (points, rest) = numbers.as_chunks::<3>();
        let first_tuple = element.text.split_ascii_whitespace().next().unwrap_or_default();
        if is_flat(element, scope)
            || first_tuple.matches(',').count() == 1 && !first_tuple.ends_with(',')
        {
            bail!("{}: the geometry has no Z coordinate", element.place());
        } else if !rest.is_empty() {
            bail!(
                "{}: {} numbers do not make points of x, y and z",
                element.place(),
                numbers.len()
            );
        }
        for &[x, y, z] in points {
            let placed =
                |rows: &[[f64; 4]; 3]| rows.map(|[a, b, c, shift]| a * x + b * y + c * z + shift);
            let point = scope.placement.map_or([x, y, z], placed);
            Mesh::check_vertex(point.into()).with_context(|| element.place())?;
            self.vertices.push(point);
        }
        Ok(())
    }

    /// A template, turned by a matrix and moved to a reference point.
    fn instance(&mut self, instance: &Element, scope: Scope, shape: &mut Shape) -> Result<()> {
        let Some(template) =
            instance.child("relativeGMLGeometry").or(instance.child("relativeGeometry"))
        else {
            self.lack("its implicit geometry is in another file".into());
            return Ok(());
        };
        let mut rows = [[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0]];
        if let Some(matrix) = instance.child("transformationMatrix") {
            let numbers = reals(matrix)?;
            ensure!(
                numbers.len() == 16,
                "{}: a transformationMatrix has 16 numbers",
                matrix.place()
            );
            rows.as_flattened_mut().copy_from_slice(&numbers[..12]);
        }
        let anchor =
            instance.child("referencePoint").map(|point| self.path(point, scope)).transpose()?;
        let Some(&[anchor]) = anchor.as_deref() else {
            bail!("{}: implicit geometry needs one referencePoint", instance.place())
        };
        rows.iter_mut().zip(self.vertices[anchor]).for_each(|(row, shift)| row[3] += shift);
        self.descend(template, Scope { placement: Some(&rows), ..scope }, shape)
    }
}

fn is_flat(element: &Element, scope: Scope) -> bool {
    element.attribute("srsDimension").map_or(scope.is_flat, |count| count == "2")
}

fn has_coordinates(element: &Element) -> bool {
    matches!(&*element.name, "posList" | "pos" | "coordinates")
}
