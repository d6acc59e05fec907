//! CityJSON and CityJSONSeq: one object for each city object, at one level of detail.
//!
//! A city object without geometry at that level is an empty mesh.

mod geometry;
mod repeats;

use std::collections::BTreeSet;

use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};
use st3d_geometry::interrupt::checkpoint;
use st3d_geometry::{Mesh, Point};

use crate::error::{Fault, Parsed, quoted, refuse};
use crate::json::{self, Affine};
use crate::numbers::whole_index;
use crate::{ErrorKind, Object, Place, ReadError, Sink, decode};
use geometry::{Geometry, Parts};

const FORMAT: &str = "CityJSON";

/// A whole file, or one line of a sequence.
#[derive(Deserialize)]
struct Document<'a> {
    #[serde(rename = "type")]
    kind: String,
    #[serde(rename = "CityObjects", borrow, deserialize_with = "in_order")]
    objects: Vec<(String, CityObject<'a>)>,
    vertices: Vec<[f64; 3]>,
    transform: Option<Transform>,
    metadata: Option<Metadata>,
    #[serde(rename = "geometry-templates", borrow)]
    templates: Option<Templates<'a>>,
}

#[derive(Clone, Copy, Deserialize)]
struct Transform {
    scale: [f64; 3],
    translate: [f64; 3],
}

#[derive(Deserialize)]
struct Metadata {
    #[serde(rename = "referenceSystem")]
    reference_system: Option<String>,
}

#[derive(Default, Deserialize)]
struct Templates<'a> {
    #[serde(borrow)]
    templates: Vec<Geometry<'a>>,
    #[serde(rename = "vertices-templates")]
    vertices: Vec<[f64; 3]>,
}

#[derive(Deserialize)]
struct CityObject<'a> {
    #[serde(borrow)]
    geometry: Option<Vec<Geometry<'a>>>,
}

/// A map would lose the file's order, and all but one of the objects that share a name.
fn in_order<'de: 'a, 'a, D: Deserializer<'de>>(
    source: D,
) -> Result<Vec<(String, CityObject<'a>)>, D::Error> {
    struct Entries;

    impl<'de> Visitor<'de> for Entries {
        type Value = Vec<(String, CityObject<'de>)>;

        fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
            f.write_str("an object of city objects")
        }

        fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
            std::iter::from_fn(|| map.next_entry().transpose()).inspect(|_| checkpoint()).collect()
        }
    }

    source.deserialize_map(Entries)
}

/// The code of an EPSG reference system, in any of its spellings. 0 for others, and for compounds.
fn srid_of(system: &str) -> i64 {
    let is_one_epsg = system.to_ascii_uppercase().matches("EPSG").count() == 1;
    system
        .trim_end_matches('/')
        .rsplit([':', '/'])
        .next()
        .and_then(|code| code.parse().ok())
        .filter(|_| is_one_epsg)
        .unwrap_or(0)
}

/// What the first document settles for the features that follow it.
struct City<'a> {
    transform: Option<Transform>,
    srid: i64,
    templates: Templates<'a>,
    wanted: Option<&'a str>,
}

pub(crate) fn read(content: &[u8], lod: Option<&str>, sink: Sink) -> Result<(), ReadError> {
    let text = decode::text(content, FORMAT)?;
    st3d_geometry::memory::require(json::GROWTH * text.len());
    let refusal = |kind, cause| Fault::new(kind, cause).at(FORMAT, Place::Part("the file".into()));
    let (mut city, mut levels) = (None, BTreeSet::new());
    for document in serde_json::Deserializer::from_slice(&text).into_iter::<Document>() {
        let mut document = document.map_err(|error| json::placed(&error, &text, FORMAT))?;
        let city = match (document.kind.as_str(), &mut city) {
            ("CityJSON", city @ None) => {
                let srid = document
                    .metadata
                    .and_then(|metadata| metadata.reference_system)
                    .map_or(0, |system| srid_of(&system));
                let templates = document.templates.take().unwrap_or_default();
                city.insert(City { transform: document.transform, srid, templates, wanted: lod })
            }
            ("CityJSONFeature", Some(city)) => city,
            _ => {
                let cause = "it must be one CityJSON object, and then only CityJSONFeature objects";
                return Err(refusal(ErrorKind::Malformed, cause.into()));
            }
        };
        for (name, object) in document.objects {
            let geometries = object.geometry.unwrap_or_default();
            levels.extend(geometries.iter().map(|geometry| city.lod_of(geometry).to_owned()));
            let place = Place::Part(format!("city object {}", quoted(name.as_bytes())));
            let mesh = city.mesh(&geometries, &document.vertices);
            mesh.and_then(|mesh| Ok(sink(Object { name: Some(name), mesh })?))
                .map_err(|fault| fault.at(FORMAT, place))?;
        }
    }
    match (city, lod) {
        (None, _) => Err(refusal(ErrorKind::Malformed, "it is empty".into())),
        (Some(city), Some(lod)) if !levels.iter().any(|level| city.accepts(level)) => {
            let found: Vec<_> =
                levels.iter().take(12).map(|level| quoted(level.as_bytes())).collect();
            Err(refusal(
                ErrorKind::Value,
                format!(
                    "nothing has LoD {}; there is {}",
                    quoted(lod.as_bytes()),
                    found.join(", ")
                ),
            ))
        }
        _ => Ok(()),
    }
}

impl<'a> City<'a> {
    fn template_of(&self, geometry: &Geometry) -> Option<&Geometry<'a>> {
        self.templates.templates.get(geometry.template?)
    }

    fn lod_of(&self, geometry: &Geometry<'a>) -> &'a str {
        self.template_of(geometry)
            .unwrap_or(geometry)
            .lod
            .map_or("", |lod| lod.get().trim_matches('"'))
    }

    /// "2" also stands for "2.0" to "2.3".
    fn accepts(&self, lod: &str) -> bool {
        self.wanted.is_none_or(|wanted| lod == wanted || lod.split('.').next() == Some(wanted))
    }

    fn mesh(&self, geometries: &[Geometry<'a>], vertices: &[[f64; 3]]) -> Parsed<Mesh> {
        let accepted =
            geometries.iter().map(|geometry| self.lod_of(geometry)).filter(|lod| self.accepts(lod));
        let chosen = accepted.max_by_key(|&lod| (Some(lod) == self.wanted, lod));
        let in_world = |stored: [f64; 3]| -> Point {
            let decoded = |Transform { scale, translate }| {
                [0, 1, 2].map(|axis| stored[axis] * scale[axis] + translate[axis])
            };
            self.transform.map_or(stored, decoded).into()
        };
        let mut parts = Parts::default();
        for geometry in geometries.iter().filter(|geometry| Some(self.lod_of(geometry)) == chosen) {
            if geometry.kind != "GeometryInstance" {
                parts.add(geometry, vertices, &in_world)?;
                continue;
            }
            let (Some(template), Some(matrix)) = (self.template_of(geometry), geometry.matrix)
            else {
                refuse!(
                    Value,
                    "an instance needs a template that exists, and a transformationMatrix"
                );
            };
            let [anchor] = geometry.boundaries()?;
            let anchor = in_world(vertices[whole_index(anchor, vertices.len())? as usize]);
            let placement = Affine::from_entries(|row, column| matrix[4 * row + column]);
            parts.add(template, &self.templates.vertices, &|stored| {
                placement.apply(stored.into()) + anchor
            })?;
        }
        Ok(parts.into_mesh()?.with_srid(self.srid)?)
    }
}
