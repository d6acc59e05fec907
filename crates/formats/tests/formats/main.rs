//! Every reader and writer: files as people have them, round trips, and mutated input.

mod city_json;
mod city_repeats;
mod city_rows;
mod damage;
mod gltf;
mod lone;
mod mesh_files;
mod mutation;
mod mutator;
mod numbers;
mod packed;
mod round_trips;
mod support;
