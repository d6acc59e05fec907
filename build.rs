//! Has the linker send two of pgrx's calls to `src/error/passing.rs`, which says why.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-link-arg=-Wl,--wrap=FlushErrorState,--wrap=errfinish");
}
