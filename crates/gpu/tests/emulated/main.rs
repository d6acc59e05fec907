//! The GPU on the emulator, which `make unit-test` puts on the library path.

mod answers;
mod audit;
mod emulator;
mod mutants;
mod support;
mod work;
