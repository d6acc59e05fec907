//! Disjoint sets of numbers, in which each member also knows whether it is flipped against its set.

pub(crate) struct Sets {
    /// Twice the parent's number, plus 1 if the member is flipped against the parent.
    links: Vec<u32>,
}

impl Sets {
    pub fn new(count: usize) -> Self {
        Self { links: (0..count as u32).map(|member| member << 1).collect() }
    }

    /// The set's lowest member, and whether `member` is flipped against that.
    #[inline]
    pub fn find(&mut self, mut member: u32) -> (u32, bool) {
        let mut flips = 0;
        loop {
            let link = self.links[member as usize];
            if link >> 1 == member {
                return (member, flips & 1 == 1);
            }
            // Linking to the grandparent halves the path for the next search.
            let shorter = self.links[(link >> 1) as usize] ^ (link & 1);
            self.links[member as usize] = shorter;
            (member, flips) = (shorter >> 1, flips ^ shorter);
        }
    }

    #[inline]
    pub fn root(&mut self, member: u32) -> u32 {
        self.find(member).0
    }

    /// False if the two are in one set already, and flipped otherwise than is asked.
    #[inline]
    pub fn join_flipped(&mut self, a: u32, b: u32, are_flipped: bool) -> bool {
        let ((a, a_flipped), (b, b_flipped)) = (self.find(a), self.find(b));
        let roots_are_flipped = are_flipped ^ a_flipped ^ b_flipped;
        if a != b {
            self.links[a.max(b) as usize] = a.min(b) << 1 | u32::from(roots_are_flipped);
        }
        a != b || !roots_are_flipped
    }

    #[inline]
    pub fn join(&mut self, a: u32, b: u32) {
        self.join_flipped(a, b, false);
    }
}
