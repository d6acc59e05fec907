//! What the first document of a sequence settles: coordinates, templates and the level of detail.

use serde_json::value::RawValue;
use st3d_geometry::{MAX_SRID, Mesh, Point};

use super::document::{CityObject, Document, Templates, Transform};
use super::geometry::{Geometry, Parts, Placed};
use crate::affine::Affine;
use crate::error::{Parsed, refuse};
use crate::numbers::whole_index;
use crate::{Notice, ReadOptions};

pub(super) struct City<'a> {
    pub options: ReadOptions<'a>,
    transform: Option<Transform>,
    srid: i64,
    templates: Templates,
}

/// The code of an EPSG reference system, in any of its spellings. `None` for others, and for compounds.
fn srid_of(system: &str) -> Option<i64> {
    let is_one_epsg = system.to_ascii_uppercase().matches("EPSG").count() == 1;
    let code = system.trim().trim_end_matches('/').rsplit([':', '/', '#']).next()?;
    code.parse().ok().filter(|code| is_one_epsg && (0..=MAX_SRID.into()).contains(code))
}

impl<'a> City<'a> {
    pub fn of(document: &mut Document, options: ReadOptions<'a>) -> Self {
        let system = document.metadata.take().and_then(|metadata| metadata.reference_system);
        let srid = system.as_deref().and_then(srid_of);
        if let Some(system) = system.filter(|_| srid.is_none()) {
            options.notice(Notice::ReferenceSystemLeft(system));
        }
        let templates = document.templates.take().unwrap_or_default();
        Self { options, transform: document.transform, srid: srid.unwrap_or(0), templates }
    }

    fn template_of(&self, geometry: &Geometry<&RawValue>) -> Option<&Geometry<Box<RawValue>>> {
        self.templates.templates.get(geometry.template?)
    }

    fn lod_of<'s>(&'s self, geometry: &Geometry<&'s RawValue>) -> &'s str {
        let lod = self.template_of(geometry).map_or(geometry.lod, |own| own.lod.as_deref());
        lod.map_or("", |lod| lod.get().trim_matches('"'))
    }

    pub fn lods<'s>(&'s self, object: &'s CityObject) -> impl Iterator<Item = &'s str> {
        object.geometry.iter().flatten().map(|geometry| self.lod_of(geometry))
    }

    /// "2" also stands for "2.0" to "2.3".
    pub fn accepts(&self, lod: &str) -> bool {
        self.options.lod.is_none_or(|wanted| lod == wanted || lod.split('.').next() == Some(wanted))
    }

    pub fn chosen_lod<'s>(&'s self, object: &'s CityObject) -> Option<&'s str> {
        let accepted = self.lods(object).filter(|lod| self.accepts(lod));
        accepted.max_by_key(|&lod| (Some(lod) == self.options.lod, lod))
    }

    /// An object's geometries at its chosen level. `vertices` are those of its document.
    pub fn geometries<'s>(
        &'s self,
        object: &'s CityObject,
        vertices: &'s [[f64; 3]],
    ) -> impl Iterator<Item = Parsed<Placed<'s>>> {
        let (chosen, all) = (self.chosen_lod(object), object.geometry.iter().flatten());
        all.filter(move |geometry| Some(self.lod_of(geometry)) == chosen)
            .map(move |geometry| self.placed(geometry, vertices))
    }

    fn placed<'s>(
        &'s self,
        geometry: &Geometry<&'s RawValue>,
        vertices: &'s [[f64; 3]],
    ) -> Parsed<Placed<'s>> {
        let transform = self.transform;
        let in_world = move |stored: [f64; 3]| -> Point {
            let decoded = |Transform { scale, translate }| {
                [0, 1, 2].map(|axis| stored[axis] * scale[axis] + translate[axis])
            };
            transform.map_or(stored, decoded).into()
        };
        if geometry.kind != "GeometryInstance" {
            return Ok(Placed { geometry: geometry.clone(), vertices, place: Box::new(in_world) });
        }
        let (Some(template), Some(matrix)) = (self.template_of(geometry), &geometry.matrix) else {
            refuse!(Value, "an instance needs a template that exists, and a transformationMatrix");
        };
        let [anchor] = geometry.boundaries()?;
        let anchor = in_world(vertices[whole_index(anchor, vertices.len())? as usize]);
        let placement = Affine::from_entries(|row, column| matrix[4 * row + column]);
        Ok(Placed {
            geometry: template.borrowed(),
            vertices: &self.templates.vertices,
            place: Box::new(move |stored| placement.apply(stored.into()) + anchor),
        })
    }

    /// One mesh of these objects.
    pub fn mesh(&self, objects: &[&CityObject], vertices: &[[f64; 3]]) -> Parsed<Mesh> {
        let mut parts = Parts::default();
        for placed in objects.iter().flat_map(|object| self.geometries(object, vertices)) {
            parts.add(&placed?)?;
        }
        self.finish(parts)
    }

    pub fn finish(&self, parts: Parts) -> Parsed<Mesh> {
        Ok(parts.into_mesh()?.with_srid(self.srid)?)
    }
}
