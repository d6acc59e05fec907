//! Meshes for which single precision is blunt: brute force's answers, for little work.

mod answers;
mod support;
mod version_1;
mod work;
