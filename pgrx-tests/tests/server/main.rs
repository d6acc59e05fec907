//! The extension, through SQL, on a real server.

mod amounts;
mod cases;
mod clashes;
mod command;
mod durability;
mod errors;
mod everyday;
mod files;
mod forms;
mod gpu;
mod index;
mod join_node;
mod joins;
mod manual;
mod memory;
mod open_meshes;
mod postgis;
mod random_plans;
mod rays;
mod resilience;
mod sharding;
mod sides;
mod solids;
mod type_io;
mod writes;
