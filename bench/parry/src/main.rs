//! Answers requests from `bench/libraries.py` with parry, and times only parry's own work.
//!
//! A request starts with a line. `mesh LENGTH` is followed by a mesh, which gets the next number.
//! `within METHOD COUNT` and `knn METHOD COUNT` are followed by that many questions: two meshes'
//! numbers as `u32`, and a bound as `f64`. They get an `f64` back for each, and then the CPU seconds.

mod search;

use std::error::Error;
use std::io::{self, BufRead, Read, Write};

use parry3d_f64::math::Vector;
use parry3d_f64::shape::TriMesh;
use rustix::time::{ClockId, clock_gettime};

use crate::search::{Method, Search};

type Fallible<T> = Result<T, Box<dyn Error>>;

fn take<const N: usize>(input: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    input.read_exact(&mut bytes).map(|()| bytes)
}

fn cpu_seconds() -> f64 {
    let now = clock_gettime(ClockId::ThreadCPUTime);
    now.tv_sec as f64 + now.tv_nsec as f64 * 1e-9
}

/// No `TriMeshFlags`: they add topology and normals for contacts, which no search here reads.
fn read_mesh(input: &mut impl Read, length: usize) -> Fallible<TriMesh> {
    let mut bytes = vec![0; length];
    input.read_exact(&mut bytes)?;
    let mesh = st3d_formats::read_binary_value(&bytes)?;
    let vertices = mesh.vertices().iter().map(|vertex| Vector::from_array(vertex.to_array()));
    Ok(TriMesh::new(vertices.collect(), mesh.corners().to_vec())?)
}

fn read_question<'a>(
    input: &mut impl Read,
    meshes: &'a [TriMesh],
) -> io::Result<(&'a TriMesh, &'a TriMesh, f64)> {
    let [a, b] =
        [take(input)?, take(input)?].map(|number| &meshes[u32::from_le_bytes(number) as usize]);
    Ok((a, b, f64::from_le_bytes(take(input)?)))
}

fn main() -> Fallible<()> {
    let (mut input, mut output, mut meshes) = (io::stdin().lock(), io::stdout().lock(), Vec::new());
    loop {
        let mut line = String::new();
        input.read_line(&mut line)?;
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            [] => return Ok(()),
            ["mesh", length] => meshes.push(read_mesh(&mut input, length.parse()?)?),
            [kind @ ("within" | "knn"), method, count] => {
                let method: Method = method.parse()?;
                let answer = if kind == "knn" { Search::distance } else { Search::is_within };
                let questions = (0..count.parse()?)
                    .map(|_: usize| read_question(&mut input, &meshes))
                    .collect::<io::Result<Vec<_>>>()?;
                let mut reply = Vec::with_capacity(questions.len() + 1);
                let start = cpu_seconds();
                reply.extend(questions.iter().map(|&(a, b, bound)| answer(method, a, b, bound)));
                reply.push(cpu_seconds() - start);
                let bytes: Vec<u8> = reply.into_iter().flat_map(f64::to_le_bytes).collect();
                output.write_all(&bytes)?;
                output.flush()?;
            }
            _ => return Err(format!("unknown request {line:?}").into()),
        }
    }
}
