//! Closing and diagnosis, against shapes whose volumes are known.

mod blocks;
mod buildings;
mod damage;
mod diagnosis;
mod poses;
mod shapes;
mod soups;
mod support;
