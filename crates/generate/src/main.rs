//! Prints a generated table as tab-separated rows, the mesh last, for `COPY ... FROM PROGRAM`.

use std::io::{self, BufWriter, Write};

use clap::Parser;
use fastrand::Rng;
use st3d_formats::native::write_text;
use st3d_scenes::{forest, tissue, town};

#[derive(Parser)]
enum Table {
    /// Rows of (id, is_standing, is_in_track, mesh): a forest of this length after a tornado.
    Forest { metres: f64 },
    /// Rows of (id, kind, mesh): houses, towers and trees, with this many blocks along each edge.
    Town { blocks: usize },
    /// Rows of (id, mesh): large folded balls that fill about half of their box.
    Lobes { count: usize },
    /// Rows of (id, mesh): one branching vessel in each block of tissue.
    Vessels { blocks: usize },
    /// Rows of (id, mesh): 200 nuclei for each block, in random order.
    Nuclei {
        blocks: usize,
        /// Print only every nth row, so that several can load at once.
        #[arg(long, default_value_t = 1)]
        every: usize,
        #[arg(long, default_value_t = 0)]
        skip: usize,
    },
}

fn main() -> io::Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    match Table::parse() {
        Table::Forest { metres } => {
            for (tree, id) in forest::forest(&mut Rng::with_seed(1), metres).zip(1..) {
                writeln!(
                    out,
                    "{id}\t{}\t{}\t{}",
                    tree.is_standing,
                    tree.is_in_track,
                    write_text(&tree.mesh)
                )?;
            }
        }
        Table::Town { blocks } => {
            for (object, id) in town::town(&mut Rng::with_seed(1), blocks).zip(1..) {
                writeln!(out, "{id}\t{}\t{}", object.kind, write_text(&object.mesh))?;
            }
        }
        Table::Lobes { count } => {
            for (lobe, id) in tissue::lobes(&mut Rng::with_seed(1), count).zip(1..) {
                writeln!(out, "{id}\t{}", write_text(&lobe))?;
            }
        }
        Table::Vessels { blocks } => {
            for (center, id) in tissue::block_centers(blocks).zip(1..) {
                writeln!(
                    out,
                    "{id}\t{}",
                    write_text(&tissue::vessel(&mut Rng::with_seed(id), center))
                )?;
            }
        }
        Table::Nuclei { blocks, every, skip } => {
            let centers: Vec<_> = tissue::block_centers(blocks).collect();
            for id in
                (1..=(blocks * tissue::NUCLEI_PER_VESSEL) as u64).skip(skip).step_by(every.max(1))
            {
                let rng = &mut Rng::with_seed(!id);
                let center = centers[rng.usize(..blocks)];
                writeln!(out, "{id}\t{}", write_text(&tissue::nucleus_in_block(rng, center)))?;
            }
        }
    }
    out.flush()
}
