//! Answers requests from `bench/peers.py` with parry, and times only parry's own calls.
//!
//! A request is a letter, two `u32` and an `f64`. `M` is followed by a mesh of the first number's
//! length, which gets the next number. `D` asks for a distance, and `W` whether two are within the
//! `f64`. Those two get two `f64` back: the answer and the seconds.

use std::io::{self, Read, Write};
use std::time::Instant;

use parry3d_f64::math::{Pose, Vector};
use parry3d_f64::query::{self, ClosestPoints};
use parry3d_f64::shape::TriMesh;

fn take<const N: usize>(input: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    input.read_exact(&mut bytes).map(|()| bytes)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (mut input, mut output, mut meshes) = (io::stdin().lock(), io::stdout().lock(), Vec::new());
    while let Ok([request]) = take(&mut input) {
        let [a, b] = [take(&mut input)?, take(&mut input)?]
            .map(|number| u32::from_le_bytes(number) as usize);
        let limit = f64::from_le_bytes(take(&mut input)?);
        if request == b'M' {
            let mut bytes = vec![0; a];
            input.read_exact(&mut bytes)?;
            let mesh = st3d_formats::read_binary_value(&bytes)?;
            let vertices =
                mesh.vertices().iter().map(|vertex| Vector::from_array(vertex.to_array()));
            meshes.push(TriMesh::new(vertices.collect(), mesh.corners().to_vec())?);
            continue;
        }
        let (here, a, b, start) = (&Pose::IDENTITY, &meshes[a], &meshes[b], Instant::now());
        let answer = match request {
            b'D' => query::distance(here, a, here, b)?.distance,
            _ if limit == 0.0 => query::intersection_test(here, a, here, b)?.intersecting.into(),
            _ => {
                (query::closest_points(here, a, here, b, limit)? != ClosestPoints::Disjoint).into()
            }
        };
        output.write_all(
            [answer, start.elapsed().as_secs_f64()].map(f64::to_le_bytes).as_flattened(),
        )?;
        output.flush()?;
    }
    Ok(())
}
