//! A feature and those within it, as the city objects of a CityJSON document.
//!
//! Thematic surfaces and their openings become the semantic surfaces of their feature. Any other
//! feature within it, such as a part, a room or a section of a road, is an object of its own.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};
use serde_json::{Map, Value, json};
use st3d_formats::{Notice, ReadOptions};

use super::attributes;
use super::geometry::{Face, Geometries, Shape};
use super::links::Links;
use super::xml::Element;

const SURFACE_PROPERTIES: [&str; 6] =
    ["boundedBy", "boundary", "opening", "fillingSurface", "trafficArea", "auxiliaryTrafficArea"];

/// The geometry of a terrain or a point cloud, whose level is given apart.
const LEVELLESS_GEOMETRY: [&str; 5] =
    ["tin", "reliefPoints", "breaklines", "ridgeOrValleyLines", "points"];

/// Surfaces may link to each other in a cycle.
const MOST_SURFACE_DEPTH: usize = 3;
const MOST_SURFACES: usize = 1 << 22;

/// All that one feature has at one level of detail.
#[derive(Default)]
struct Level {
    own: Shape,
    /// The faces of its thematic surfaces, and for each the number of its surface.
    faces: Vec<Face>,
    values: Vec<usize>,
    surfaces: Vec<Value>,
}

type Levels = BTreeMap<String, Level>;

pub(super) struct Features<'a> {
    links: &'a Links<'a>,
    geometries: Geometries<'a>,
    options: ReadOptions<'a>,
    file_name: &'a str,
    /// How many of the file's features have had no id.
    unnamed: &'a mut usize,
    /// The entries of "CityObjects", in the file's order.
    entries: Vec<String>,
    surface_count: usize,
}

/// The level of a property that is geometry.
fn level_of<'a>(property: &'a Element, feature: &'a Element) -> Option<&'a str> {
    match property.name.as_bytes() {
        [b'l', b'o', b'd', b'0'..=b'9', _, ..] => Some(&property.name[3..4]),
        _ if LEVELLESS_GEOMETRY.contains(&&*property.name) && !property.children.is_empty() => {
            Some(feature.child("lod").map_or("0", |level| level.text.trim()))
        }
        _ => None,
    }
}

/// Where it meets the ground is not the object, and a roof's edge is a second plan beside the footprint.
fn is_shape(property: &Element, feature: &Element) -> bool {
    !property.name.contains("TerrainIntersection")
        && (property.name != "lod0RoofEdge" || feature.child("lod0FootPrint").is_none())
}

/// Whether there is geometry within it, or it is named as a part is.
fn is_feature(element: &Element) -> bool {
    let mut found = element.name.ends_with("Part");
    element.visit(&mut |inner| {
        found |= level_of(inner, inner).is_some()
            && (inner.text.is_empty() || !inner.children.is_empty());
    });
    found
}

impl<'a> Features<'a> {
    pub fn new(
        links: &'a Links<'a>,
        options: ReadOptions<'a>,
        file_name: &'a str,
        unnamed: &'a mut usize,
    ) -> Self {
        let geometries = Geometries::new(links);
        Self {
            links,
            geometries,
            options,
            file_name,
            unnamed,
            entries: Vec::new(),
            surface_count: 0,
        }
    }

    pub fn add(&mut self, feature: &Element, parent: Option<&str>) -> Result<()> {
        let name = feature.attribute("id").map(String::from).unwrap_or_else(|| {
            *self.unnamed += 1;
            format!("{}/{}", self.file_name, self.unnamed)
        });
        let (mut levels, mut attributes, mut children) = (Levels::new(), Map::new(), Vec::new());
        for property in &feature.children {
            if let Some(level) = level_of(property, feature) {
                if is_shape(property, feature) {
                    self.geometries
                        .add(property, &mut levels.entry(level.into()).or_default().own)?;
                }
            } else if SURFACE_PROPERTIES.contains(&&*property.name) {
                self.add_surfaces(property, 1, &mut levels)?;
            } else if property.children.iter().any(|inner| is_feature(inner)) {
                children.extend(&property.children);
            } else if property.name != "extent" {
                attributes::add(property, &mut attributes);
            }
        }
        if let Some(cause) = self.geometries.gap.take() {
            self.options.notice(Notice::Incomplete { object: name.clone(), cause });
        }
        let geometry: Vec<_> =
            levels.into_iter().flat_map(|(lod, level)| level.into_geometries(&lod)).collect();
        let mut object = json!({"type": feature.name, "parents": parent.as_slice()});
        (object["attributes"], object["geometry"]) = (attributes.into(), geometry.into());
        self.entries.push(format!("{}:{object}", Value::from(&*name)));
        children.into_iter().try_for_each(|child| self.add(child, Some(&name)))
    }

    fn add_surfaces(
        &mut self,
        property: &Element,
        depth: usize,
        levels: &mut Levels,
    ) -> Result<()> {
        let links = self.links;
        let Some(surfaces) = links.values(property)? else {
            self.geometries
                .lack(format!("the xlink at line {} leads to nothing in this file", property.line));
            return Ok(());
        };
        // GML has a "boundedBy" too, which holds a box.
        for surface in surfaces.iter().filter(|surface| surface.name != "Envelope") {
            self.surface_count += 1;
            ensure!(
                depth <= MOST_SURFACE_DEPTH && self.surface_count < MOST_SURFACES,
                "{}: surfaces are nested too deep",
                surface.place()
            );
            if property.children.is_empty() {
                self.geometries.count_copy_of(surface)?;
            }
            let (mut shapes, mut semantics) = (BTreeMap::<_, Shape>::new(), Map::new());
            for property in &surface.children {
                if let Some(level) = level_of(property, surface) {
                    self.geometries.add(property, shapes.entry(level).or_default())?;
                } else if SURFACE_PROPERTIES.contains(&&*property.name) {
                    self.add_surfaces(property, depth + 1, levels)?;
                } else {
                    attributes::add(property, &mut semantics);
                }
            }
            semantics.insert("type".into(), surface.name.clone().into());
            semantics.insert("id".into(), surface.attribute("id").into());
            for (lod, shape) in shapes {
                let level = levels.entry(lod.into()).or_default();
                level.faces.extend(shape.solids.into_iter().flatten().chain(shape.faces));
                level.values.resize(level.faces.len(), level.surfaces.len());
                level.surfaces.push(semantics.clone().into());
                level.own.lines.extend(shape.lines);
            }
        }
        Ok(())
    }

    pub fn into_city_json(self, reference_system: Option<&str>) -> String {
        let metadata = json!({"referenceSystem": reference_system});
        let vertices =
            serde_json::to_string(&self.geometries.vertices).expect("they are finite numbers");
        let objects = self.entries.join(",");
        format!(
            r#"{{"type":"CityJSON","metadata":{metadata},"CityObjects":{{{objects}}},"vertices":{vertices}}}"#
        )
    }
}

impl Level {
    /// Lines and points count only where there are no faces: beside those they are axes and anchors.
    fn into_geometries(self, lod: &str) -> Vec<Value> {
        let Shape { solids, faces, lines, points } = self.own;
        let geometry = |kind: &str, boundaries: Value| {
            let mut geometry = json!({"type": kind, "lod": lod});
            geometry["boundaries"] = boundaries;
            geometry
        };
        let (solids, mut all) = (solids.into_iter().filter(|solid| !solid.is_empty()), Vec::new());
        all.extend(solids.map(|solid| geometry("Solid", vec![solid].into())));
        all.extend((!faces.is_empty()).then(|| geometry("MultiSurface", faces.into())));
        if !self.faces.is_empty() {
            let mut thematic = geometry("MultiSurface", self.faces.into());
            thematic["semantics"] = json!({"surfaces": self.surfaces, "values": self.values});
            all.push(thematic);
        }
        if all.is_empty() {
            all.extend((!lines.is_empty()).then(|| geometry("MultiLineString", lines.into())));
            all.extend((!points.is_empty()).then(|| geometry("MultiPoint", points.into())));
        }
        all
    }
}
