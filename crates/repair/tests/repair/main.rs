//! Closing and diagnosis, against shapes whose volumes are known.

mod buildings;
mod damage;
mod diagnosis;
mod shapes;
mod soups;
mod support;
