//! A GLB scene with a coloured node for each mesh.
//!
//! glTF holds positions in single precision. They are written relative to the mesh's centre, which
//! the node's translation carries in full, so that each is right to 6e-8 of the mesh's size.

use std::str::FromStr;

use foldhash::HashMap;
use serde_json::{Value, json};
use st3d_geometry::memory::{make_room, require};
use st3d_geometry::{Aabb, Mesh, Point, power_of_two_above, vec3};

use super::codes::*;

/// sRGB and opacity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Color(pub [u8; 4]);

impl FromStr for Color {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let digits = text.strip_prefix('#').unwrap_or_default();
        let doubled: String = digits.chars().flat_map(|digit| [digit, digit]).collect();
        match hex::decode(if digits.len() == 3 { &doubled } else { digits }).as_deref() {
            Ok(&[red, green, blue]) => Ok(Self([red, green, blue, 255])),
            Ok(&[red, green, blue, opacity]) => Ok(Self([red, green, blue, opacity])),
            _ => Err(format!(
                "a colour must be #rgb, #rrggbb or #rrggbbaa, not {}",
                crate::error::quoted(text.as_bytes())
            )),
        }
    }
}

impl Color {
    /// Twelve hues, in an order that keeps consecutive ones apart.
    fn by_turn(turn: usize) -> Self {
        let wave = |shift: usize| {
            (150.0 + 90.0 * ((turn * 5 + shift) as f64 * std::f64::consts::TAU / 12.0).cos()) as u8
        };
        Self([wave(5), wave(1), wave(9), 255])
    }

    fn material(self) -> Value {
        let [red, green, blue, opacity] = self.0.map(|part| f64::from(part) / 255.0);
        let linear = |part: f64| {
            if part <= 0.04045 { part / 12.92 } else { ((part + 0.055) / 1.055).powf(2.4) }
        };
        json!({
            "pbrMetallicRoughness": {
                "baseColorFactor": [linear(red), linear(green), linear(blue), opacity],
                "metallicFactor": 0,
                "roughnessFactor": 0.7,
            },
            "alphaMode": if opacity < 1.0 { "BLEND" } else { "OPAQUE" },
            "doubleSided": true,
        })
    }
}

#[derive(Default)]
pub struct SceneWriter {
    binary: Vec<u8>,
    nodes: Vec<Value>,
    meshes: Vec<Value>,
    accessors: Vec<Value>,
    views: Vec<Value>,
    materials: Vec<Value>,
    material_numbers: HashMap<Color, usize>,
}

impl SceneWriter {
    /// About how long the file is so far.
    pub fn length(&self) -> usize {
        self.binary.len() + 600 * self.nodes.len()
    }

    fn accessor(&mut self, words: impl Iterator<Item = u32>, mut accessor: Value) -> usize {
        let start = self.binary.len();
        self.binary.extend(words.flat_map(u32::to_le_bytes));
        accessor["bufferView"] = self.views.len().into();
        self.views.push(
            json!({"buffer": 0, "byteOffset": start, "byteLength": self.binary.len() - start}),
        );
        self.accessors.push(accessor);
        self.accessors.len() - 1
    }

    /// An empty mesh is a node without one.
    pub fn add(&mut self, mesh: &Mesh, color: Option<Color>, name: Option<&str>) {
        let mut node = name.map_or(json!({}), |name| json!({"name": name}));
        if !mesh.is_empty() {
            make_room(&mut self.binary, 12 * (mesh.vertices().len() + mesh.corners().len()));
            require(36 * mesh.corners().len());
            let (y_up, bounds) = (|p: Point| vec3(p.x, p.z, -p.y), mesh.bounds());
            // Sizes beyond single precision's range go into the node's scale.
            let size = bounds.size().max_abs();
            let scale = if size.is_normal() && !(1e-30..1e30).contains(&size) {
                power_of_two_above(size)
            } else {
                1.0
            };
            let positions = mesh
                .vertices()
                .iter()
                .map(|&vertex| y_up((vertex - bounds.center()) * (1.0 / scale)).to_f32());
            let Aabb { low, high } =
                Aabb::around(positions.clone().map(|position| position.map(f64::from)));
            let positions = self.accessor(
                positions.flat_map(|position| position.to_array().map(f32::to_bits)),
                json!({"componentType": FLOAT, "type": "VEC3", "count": mesh.vertices().len(), "min": low.to_array(), "max": high.to_array()}),
            );
            let material = self.material(color.unwrap_or(Color::by_turn(self.meshes.len())));
            let primitives = self.primitives(mesh, positions, material);
            node["mesh"] = self.meshes.len().into();
            node["translation"] = json!(y_up(bounds.center()).to_array());
            node["scale"] = json!([scale, scale, scale]);
            self.meshes.push(json!({"primitives": primitives}));
        }
        self.nodes.push(node);
    }

    /// Gives the node that was added last its `extras`.
    pub fn describe(&mut self, extras: Value) {
        if let Some(node) = self.nodes.last_mut() {
            node["extras"] = extras;
        }
    }

    fn material(&mut self, color: Color) -> usize {
        *self.material_numbers.entry(color).or_insert_with(|| {
            self.materials.push(color.material());
            self.materials.len() - 1
        })
    }

    /// Points and segments go as such, or a viewer would show nothing of them.
    fn primitives(&mut self, mesh: &Mesh, positions: usize, material: usize) -> Vec<Value> {
        let mut by_mode = [(TRIANGLES, Vec::new()), (LINES, Vec::new()), (POINTS, Vec::new())];
        for &[a, b, c] in mesh.corners() {
            match (a == b, b == c) {
                (true, true) => by_mode[2].1.push(a),
                (false, true) => by_mode[1].1.extend([a, b]),
                _ => by_mode[0].1.extend([a, b, c]),
            }
        }
        let used = by_mode.into_iter().filter(|(_, indices)| !indices.is_empty());
        let primitive = |(mode, indices): (u32, Vec<u32>)| {
            let accessor =
                json!({"componentType": UNSIGNED_INT, "type": "SCALAR", "count": indices.len()});
            let indices = self.accessor(indices.into_iter(), accessor);
            json!({"attributes": {"POSITION": positions}, "indices": indices, "material": material, "mode": mode})
        };
        used.map(primitive).collect()
    }

    /// `None` past the format's 4 GB.
    pub fn finish(&self) -> Option<Vec<u8>> {
        require(3 * self.binary.len() + 8000 * self.nodes.len());
        let mut document =
            json!({"asset": {"version": "2.0", "generator": "st3d"}, "scene": 0, "scenes": [{}]});
        if !self.nodes.is_empty() {
            document["scenes"][0]["nodes"] = (0..self.nodes.len()).collect();
        }
        let buffers = Vec::from_iter(
            (!self.binary.is_empty()).then(|| json!({"byteLength": self.binary.len()})),
        );
        let lists =
            [&self.nodes, &self.meshes, &self.accessors, &self.views, &self.materials, &buffers];
        // The standard allows no empty list.
        for (name, list) in ["nodes", "meshes", "accessors", "bufferViews", "materials", "buffers"]
            .into_iter()
            .zip(lists)
        {
            if !list.is_empty() {
                document[name] = list.as_slice().into();
            }
        }
        let mut text = document.to_string().into_bytes();
        text.resize(text.len().next_multiple_of(4), b' ');
        let chunks = [(JSON_CHUNK, &text), (BINARY_CHUNK, &self.binary)]
            .into_iter()
            .filter(|(_, chunk)| !chunk.is_empty());
        let length =
            u32::try_from(12 + chunks.clone().map(|(_, chunk)| 8 + chunk.len()).sum::<usize>())
                .ok()?;
        let mut out = [MAGIC, 2, length].map(u32::to_le_bytes).concat();
        for (kind, chunk) in chunks {
            out.extend([chunk.len() as u32, kind].map(u32::to_le_bytes).as_flattened());
            out.extend(chunk);
        }
        Some(out)
    }
}
