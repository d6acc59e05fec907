//! Cutting a mesh into shells: closed surfaces, each with an inside of its own.
//!
//! A patch that is closed by itself is a shell, whatever edges it shares with others. The rest is
//! [read](crate::walls) so that it closes, which drops the walls that blocks share. Each cluster of
//! it is then one shell. Where it has no orientation to wind by, it is cut up further if it can be.

use st3d_geometry::Mesh;
use st3d_geometry::interrupt::checkpoint_at;

use crate::patches::Patches;
use crate::sets::Sets;
use crate::surface::{NO_TRIANGLE, Surface};
use crate::walls::{Reading, readings};

/// Which points are inside a shell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    /// Those around which the weighted facets wind. Edges are used equally often in both directions.
    Winding,
    /// Those from which a ray crosses an odd number of facets.
    EvenOdd,
}

#[derive(Clone, Copy, Debug)]
pub struct Shell {
    pub rule: Rule,
    /// Whether it is one patch. Unless it crosses itself, it then winds around all of its inside once.
    pub is_manifold: bool,
    /// Whether the weights follow the way in which its facets face, and are not just consistent.
    pub has_facing: bool,
    /// Equal for shells that are joined by edges.
    pub cluster: u32,
}

/// A facet's place in a shell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Membership {
    pub shell: u32,
    /// How often it counts, negative if it is turned over.
    pub weight: i32,
}

impl Membership {
    /// Of a point, a line, a copy, a wall between two blocks, and of what is open.
    pub const NONE: Self = Self { shell: u32::MAX, weight: 0 };
}

pub struct Shells {
    pub shells: Vec<Shell>,
    /// By facet.
    pub memberships: Vec<Membership>,
    open_facets: Vec<u32>,
}

impl Shells {
    pub fn of(mesh: &Mesh) -> Self {
        st3d_geometry::memory::require(330 * mesh.corners().len() + 60 * mesh.vertices().len());
        let surface = Surface::of(mesh);
        let patches = Patches::of(&surface);
        let mut cutter = Cutter {
            clusters: patches.has_junctions.then(|| surface.clusters()),
            is_left: vec![true; surface.triangles.len()],
            shells: Vec::new(),
            memberships: vec![Membership::NONE; mesh.corners().len()],
            surface,
        };
        let is_open = patches.are_open(&cutter.surface);
        cutter.take_patches(&patches, |patch| !is_open[patch as usize], |_| true);
        // Without junctions a patch has nothing to close it.
        if cutter.surface.has_edges()
            && (patches.has_junctions || patches.is_twisted.contains(&true))
        {
            cutter.take_rest(&patches);
        }
        let Cutter { surface, is_left, shells, memberships, .. } = cutter;
        let is_open = |&facet: &u32| match surface.triangle_of_facet[facet as usize] {
            NO_TRIANGLE => false,
            triangle => is_left[triangle as usize],
        };
        let open_facets = (0..memberships.len() as u32).filter(is_open).collect();
        Self { shells, memberships, open_facets }
    }

    /// Whether the mesh has an interior: it has a shell, and nothing of it is open.
    pub fn is_closed(&self) -> bool {
        !self.shells.is_empty() && self.open_facets.is_empty()
    }

    /// The facets that keep the mesh open, in their order: all that are joined by edges to a
    /// border, but for the shells among them.
    pub fn open_facets(&self) -> &[u32] {
        &self.open_facets
    }
}

struct Cutter {
    /// It has the edges of the triangles that may yet become part of a shell.
    surface: Surface,
    /// Of the whole mesh. `None` where they are its patches.
    clusters: Option<Sets>,
    /// By triangle: it is neither in a shell nor cancelled.
    is_left: Vec<bool>,
    shells: Vec<Shell>,
    memberships: Vec<Membership>,
}

impl Cutter {
    fn cluster(&mut self, triangle: u32) -> u32 {
        self.clusters.as_mut().map_or(triangle, |clusters| clusters.root(triangle))
    }

    /// `weight` is that of the triangle taken forward.
    fn assign(&mut self, number: u32, shell: u32, weight: i32) {
        let triangle = self.surface.triangles[number as usize];
        let weight = if triangle.first_is_forward { weight } else { -weight };
        self.memberships[triangle.first_facet as usize] = Membership { shell, weight };
        self.is_left[number as usize] = false;
    }

    /// Makes a shell of each patch that `is_shell` accepts.
    fn take_patches(
        &mut self,
        patches: &Patches,
        is_shell: impl Fn(u32) -> bool,
        may_have_facing: impl Fn(u32) -> bool,
    ) {
        let count = self.is_left.len();
        // By patch: its triangles, and those that mostly face with it and against it.
        let mut votes = vec![[0u32; 3]; count];
        for (triangle, number) in self.surface.triangles.iter().zip(0..) {
            let (patch, sign) = patches.place(number);
            let facing = sign * (triangle.forward_copies as i32 - triangle.backward_copies as i32);
            let [all, with, against] = &mut votes[patch as usize];
            (*all, *with, *against) =
                (*all + 1, *with + u32::from(facing > 0), *against + u32::from(facing < 0));
        }
        let mut shell_of_patch = vec![0; count];
        for number in 0..count as u32 {
            checkpoint_at(number as usize);
            let (patch, sign) = patches.place(number);
            if !self.is_left[number as usize] || !is_shell(patch) {
                continue;
            }
            let [all, with, against] = votes[patch as usize];
            if patch == number {
                // A few flipped facets leave a shell its facing. Facets that face any way give it none.
                let has_facing = may_have_facing(patch) && with.max(against) >= all - all / 8;
                let cluster = self.cluster(number);
                shell_of_patch[patch as usize] = self.shells.len() as u32;
                self.shells.push(Shell {
                    rule: Rule::Winding,
                    is_manifold: true,
                    has_facing,
                    cluster,
                });
            }
            let weight = if with >= against { sign } else { -sign };
            self.assign(number, shell_of_patch[patch as usize], weight);
        }
        self.surface.keep_triangles(|triangle| self.is_left[triangle as usize]);
    }

    /// Afterwards only what is open is left.
    fn take_rest(&mut self, patches: &Patches) {
        let (readings, count) = (readings(&self.surface, patches), self.is_left.len());
        let (was_left, mut groups) = (self.is_left.clone(), self.surface.clusters());
        for (is_left, reading) in self.is_left.iter_mut().zip(&readings) {
            *is_left &= matches!(reading, Reading::Oriented(_) | Reading::Unoriented);
        }
        self.surface.keep_triangles(|triangle| self.is_left[triangle as usize]);
        let (patches, mut patch_counts) = (Patches::of(&self.surface), vec![0u32; count]);
        let group_of: Vec<u32> = (0..count as u32).map(|triangle| groups.root(triangle)).collect();
        for patch in
            (0..count).filter(|&at| self.is_left[at] && patches.place(at as u32).0 == at as u32)
        {
            patch_counts[group_of[patch] as usize] += 1;
        }
        // Apart, the walls around a flipped block would be taken for a cavity among the others.
        let is_oriented = |patch: u32| readings[patch as usize] != Reading::Unoriented;
        let is_alone = |patch: u32| patch_counts[group_of[patch as usize] as usize] == 1;
        let is_open = patches.are_open(&self.surface);
        let is_shell =
            |patch: u32| !is_open[patch as usize] && (is_alone(patch) || !is_oriented(patch));
        self.take_patches(&patches, is_shell, is_oriented);
        self.take_groups(&readings, &group_of);

        // What cancels itself does no harm on a shell, but alone it is a double-sided sheet.
        let mut has_shell = vec![false; count];
        self.shells.iter().for_each(|shell| has_shell[shell.cluster as usize] = true);
        for number in (0..count).filter(|&number| was_left[number]) {
            self.is_left[number] = match readings[number] {
                Reading::Void => !has_shell[self.cluster(number as u32) as usize],
                reading => reading == Reading::Open,
            };
        }
    }

    fn take_groups(&mut self, readings: &[Reading], group_of: &[u32]) {
        let mut shell_of = vec![None; readings.len()];
        for (&reading, number) in readings.iter().zip(0..) {
            checkpoint_at(number as usize);
            if !self.is_left[number as usize] {
                continue;
            }
            let (rule, weight) = match reading {
                Reading::Oriented(weight) => (Rule::Winding, weight),
                _ => (Rule::EvenOdd, 1),
            };
            let shell = *shell_of[group_of[number as usize] as usize].get_or_insert_with(|| {
                let (has_facing, cluster) = (rule == Rule::Winding, self.cluster(number));
                self.shells.push(Shell { rule, is_manifold: false, has_facing, cluster });
                self.shells.len() as u32 - 1
            });
            self.assign(number, shell, weight);
        }
    }
}
