//! Overlap volumes and contact, against oracles that share no code with them.

mod contact;
mod overlap;
mod support;
mod work;
