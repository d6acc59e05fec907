//! Disjoint sets of the vertices or the facets of one voxel, which has at most 256 of each.
//!
//! They are made anew for each voxel, and so live on the stack.

pub struct Sets([u8; 256]);

impl Sets {
    pub fn new() -> Self {
        Self(std::array::from_fn(|member| member as u8))
    }

    #[inline]
    pub fn root(&mut self, mut member: u8) -> usize {
        while self.0[usize::from(member)] != member {
            let grandparent = self.0[usize::from(self.0[usize::from(member)])];
            self.0[usize::from(member)] = grandparent;
            member = grandparent;
        }
        member.into()
    }

    #[inline]
    pub fn join(&mut self, a: u8, b: u8) {
        let (a, b) = (self.root(a), self.root(b));
        self.0[a.max(b)] = a.min(b) as u8;
    }
}
