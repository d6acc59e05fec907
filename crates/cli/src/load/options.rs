//! The arguments of `st3d load`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Args, ValueEnum};
use st3d_formats::{ReadOptions, Rows};
use st3d_geometry::MAX_SRID;

#[derive(Args)]
pub struct Options {
    /// The table to create, or with --append to add to
    #[arg(long, short)]
    pub table: String,
    /// Add to the table if it exists
    #[arg(long)]
    pub append: bool,
    /// Name the files that cannot be read, and load the rest
    #[arg(long)]
    pub skip_bad: bool,
    /// The SRID of meshes whose file states none. A file that states another is bad
    #[arg(long, value_parser = clap::value_parser!(i32).range(0..=i64::from(MAX_SRID)))]
    pub srid: Option<i32>,
    /// Add the columns kind, parent and attributes
    #[arg(long)]
    pub attributes: bool,
    /// What makes a row
    #[arg(long, value_enum, default_value = "objects", conflicts_with = "merge")]
    pub rows: RowChoice,
    /// One row for each file, in place of one for each object in it
    #[arg(long)]
    pub merge: bool,
    /// A city model's level of detail, such as 2.2 [default: each object's highest]
    #[arg(long)]
    pub lod: Option<String>,
    /// Take glTF coordinates as they are, in place of turning them from Y up to Z up
    #[arg(long)]
    pub z_up: bool,
    /// Also take these from IFC models
    #[arg(long, value_enum, value_delimiter = ',', value_name = "LIST")]
    pub include: Vec<Inclusion>,
    /// The columns of a table that hold x, y and z, by name or by number from 1
    #[arg(long, value_name = "X,Y,Z", value_parser = three_columns)]
    pub xyz: Option<[String; 3]>,
    /// Close open meshes as st3d_close does, welding within this distance [default: 0]
    #[arg(long, value_name = "TOLERANCE", value_parser = crate::arguments::tolerance)]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "0")]
    pub close: Option<f64>,
    /// The extensions to take from folders, such as ifc,laz,gz [default: those of meshes and
    /// CityJSON, or any known one where a folder has none of those]
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    pub ext: Vec<String>,
    /// The most that one gzip or zip file may expand to
    #[arg(long, value_name = "SIZE", value_parser = size, default_value = "10GB")]
    pub max_unpacked: u64,
    /// Build a GiST index on the meshes, unless the table has one
    #[arg(long)]
    pub index: bool,
    /// How many of the server's processes prepare meshes [default: this machine's cores, at most 8]
    #[arg(long, short, value_parser = clap::value_parser!(u16).range(1..))]
    pub jobs: Option<u16>,
    /// Files or folders: OFF, OBJ, STL, PLY, glTF, WKT, WKB, CityJSON, CityGML, IFC, LAS, LAZ, CSV,
    /// XYZ or SWC, each perhaps in gzip or zip
    #[arg(required = true, value_name = "PATH")]
    pub paths: Vec<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum RowChoice {
    /// Each object of a file
    Objects,
    /// A building with its parts, an OBJ object with its groups, or an IFC assembly
    Wholes,
    /// Each roof, wall or ground surface of a city model
    Surfaces,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Inclusion {
    Spaces,
    Openings,
}

fn three_columns(text: &str) -> Result<[String; 3]> {
    let columns: Vec<String> = text.split(',').map(|column| column.trim().into()).collect();
    columns.try_into().ok().context("it takes three columns, such as 2,3,4 or east,north,up")
}

fn size(text: &str) -> Result<u64> {
    let (digits, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = unit.to_ascii_uppercase();
    let power = ["", "K", "M", "G", "T"]
        .iter()
        .position(|&known| known == unit.trim_end_matches(['B', 'I']));
    let bytes = digits
        .trim()
        .parse()
        .ok()
        .zip(power)
        .map(|(count, power): (f64, _)| count * 1024f64.powi(power as i32));
    Ok(bytes.filter(|&bytes| bytes >= 0.0).context("it takes a size such as 500MB or 40GB")? as u64)
}

impl Options {
    /// Without a host.
    pub fn for_readers(&self) -> ReadOptions<'_> {
        ReadOptions {
            lod: self.lod.as_deref(),
            y_up: !self.z_up,
            rows: match self.rows {
                RowChoice::Objects => Rows::Objects,
                RowChoice::Wholes => Rows::Wholes,
                RowChoice::Surfaces => Rows::Surfaces,
            },
            attributes: self.attributes && !self.merge,
            host: None,
        }
    }

    pub fn for_ifc(&self) -> st3d_ifc::Included {
        let [spaces, openings] =
            [Inclusion::Spaces, Inclusion::Openings].map(|own| self.include.contains(&own));
        st3d_ifc::Included { spaces, openings }
    }
}
