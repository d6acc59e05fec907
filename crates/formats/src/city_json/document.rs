//! The parts of CityJSON that are read. What only some options need stays unparsed until then.

use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;
use st3d_geometry::interrupt::checkpoint;

use super::geometry::Geometry;

/// A whole file, or one line of a sequence.
#[derive(Deserialize)]
pub(super) struct Document<'a> {
    #[serde(rename = "type")]
    pub kind: String,
    #[serde(rename = "CityObjects", borrow, deserialize_with = "in_order")]
    pub objects: Vec<(String, CityObject<'a>)>,
    pub vertices: Vec<[f64; 3]>,
    pub transform: Option<Transform>,
    pub metadata: Option<Metadata>,
    #[serde(rename = "geometry-templates")]
    pub templates: Option<Templates>,
}

#[derive(Clone, Copy, Deserialize)]
pub(super) struct Transform {
    pub scale: [f64; 3],
    pub translate: [f64; 3],
}

#[derive(Deserialize)]
pub(super) struct Metadata {
    #[serde(rename = "referenceSystem")]
    pub reference_system: Option<String>,
}

#[derive(Default, Deserialize)]
pub(super) struct Templates {
    pub templates: Vec<Geometry<Box<RawValue>>>,
    #[serde(rename = "vertices-templates")]
    pub vertices: Vec<[f64; 3]>,
}

#[derive(Deserialize)]
pub(super) struct CityObject<'a> {
    #[serde(borrow)]
    pub geometry: Option<Vec<Geometry<&'a RawValue>>>,
    #[serde(rename = "type", borrow)]
    kind: Option<&'a RawValue>,
    #[serde(borrow)]
    parents: Option<&'a RawValue>,
    #[serde(borrow)]
    children: Option<&'a RawValue>,
    #[serde(borrow)]
    attributes: Option<&'a RawValue>,
}

fn parsed<'a, T: Deserialize<'a>>(raw: Option<&'a RawValue>) -> Option<T> {
    serde_json::from_str(raw?.get()).ok()
}

impl<'a> CityObject<'a> {
    pub fn kind(&self) -> Option<String> {
        parsed(self.kind)
    }

    pub fn parents(&self) -> Vec<String> {
        parsed(self.parents).unwrap_or_default()
    }

    pub fn children(&self) -> Vec<String> {
        parsed(self.children).unwrap_or_default()
    }

    /// `None` unless there is at least one.
    pub fn attributes(&self) -> Option<&'a RawValue> {
        let has_entry = |text: &str| text.starts_with('{') && text.contains('"');
        self.attributes.filter(|raw| has_entry(raw.get()))
    }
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
