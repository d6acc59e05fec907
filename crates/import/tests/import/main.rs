//! The readers that only the command has.

mod archives;
mod city_gml;
mod gltf;
mod laser;
mod mutation;
#[path = "../../../formats/tests/formats/mutator.rs"]
mod mutator;
mod support;
mod tables;
