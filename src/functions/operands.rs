//! The two meshes of a scalar function. A value that is out of line is [kept](super::kept) for the
//! statement. Of any other, a call site keeps what it has read while the argument stays the same.

use std::ops::Range;

use st3d_prepared::{Closedness, PreparedMesh, StoredError, Summary};
use st3d_query::distance::Searcher;
use st3d_query::{Operand, Operands, Store};

use super::kept::{Kept, LastKept};
use crate::backend::call::Call;
use crate::backend::toast::ToastReader;
use crate::backend::value::Polyhedron;
use crate::error::{OrRaise, check_same_srid};
use crate::settings;

/// A longer value that is in memory is used in place. Comparing it with a copy would take longer than most calls.
const MOST_COPIED: usize = 32 << 10;

/// How an argument is known to be the one of the last call.
#[derive(PartialEq)]
enum Identity {
    /// By comparing it with the operand's copy.
    Copied,
    /// Its address and its header. Another value could have both, which only spares that its checksums.
    InPlace(usize, [u8; Summary::LENGTH]),
}

/// An argument's latest value that was not out of line.
#[derive(Default)]
struct LastInline(Option<(Identity, Operand)>);

impl LastInline {
    /// The operand, and its bytes if they are to be used in place.
    fn operand<'v>(
        &mut self,
        value: Polyhedron<'v>,
        is_constant: bool,
        uses_interior: bool,
    ) -> (&mut Operand, Option<&'v [u8]>) {
        let in_place = match value {
            Polyhedron::InMemory(bytes) if bytes.len() > MOST_COPIED => Some(bytes),
            _ => None,
        };
        // An interior that was worked out for one value must never serve another.
        let in_place = in_place
            .filter(|_| !uses_interior || value.summary().closedness != Closedness::NotStored);
        let identity = match in_place.and_then(<[u8]>::first_chunk) {
            Some(header) => Identity::InPlace(header.as_ptr().addr(), *header),
            None => Identity::Copied,
        };
        let last = self.0.take_if(|(known, operand)| {
            *known != identity
                || (identity == Identity::Copied
                    && !is_constant
                    && !operand.was_read_from(&value.as_stored()))
        });
        let spare = last.map(|(_, operand)| operand);
        let (_, operand) = self
            .0
            .get_or_insert_with(|| (identity, new_operand(value, in_place, spare).or_raise()));
        (operand, in_place)
    }
}

fn new_operand(
    value: Polyhedron,
    in_place: Option<&[u8]>,
    spare: Option<Operand>,
) -> Result<Operand, StoredError> {
    Ok(match value {
        Polyhedron::Small(small) => Operand::small(small, spare)?,
        // Reading one block of a compressed value would unpack all that comes before it.
        Polyhedron::Compressed(_) => Operand::unpaged(value.summary()),
        _ => {
            let summary = value.summary();
            if let Some(bytes) = in_place {
                PreparedMesh::open(bytes.get(..summary.exact_length).unwrap_or(bytes))?;
            }
            Operand::new(summary)
        }
    })
}

#[derive(Default)]
struct CallSite {
    searcher: Option<Searcher>,
    kept: [LastKept; 2],
    inline: [LastInline; 2],
}

struct Values<'a> {
    values: [Polyhedron<'a>; 2],
    toast: &'a mut ToastReader,
}

impl Store for Values<'_> {
    fn read(&mut self, object: u32, range: Range<usize>, into: &mut Vec<u8>) {
        self.values[object as usize].read(self.toast, range, into);
    }
}

/// The same value, with all that is known of where it is.
fn located<'v>(value: Polyhedron<'v>, kept: Option<&Kept>) -> Polyhedron<'v> {
    match (value, kept) {
        (Polyhedron::Toasted(_), Some(kept)) => Polyhedron::Toasted(kept.pointer),
        _ => value,
    }
}

/// `None` if either mesh is empty. The meshes must be the call's first two arguments.
pub(super) fn with_operands<T>(
    call: &mut Call,
    values: [Polyhedron; 2],
    uses_interiors: bool,
    work: impl FnOnce(Operands) -> Result<T, StoredError>,
) -> Option<T> {
    let constants = [0, 1].map(|argument| call.is_constant(argument));
    let CallSite { searcher, kept: [last_a, last_b], inline: [inline_a, inline_b] } = call.state();
    ToastReader::with(|toast| {
        let kept = [last_a.of(values[0], toast), last_b.of(values[1], toast)];
        let lengths = kept.map(|kept| kept.map_or(0, |kept| kept.operand.borrow().memory()));
        let answer = {
            // Where both arguments are one value, the second gets an operand of its own.
            let [mut lent_a, mut lent_b] =
                kept.map(|kept| kept.and_then(|kept| kept.operand.try_borrow_mut().ok()));
            let mut twin = None;
            let (a, a_bytes) = match &mut lent_a {
                Some(operand) => (&mut **operand, None),
                None => inline_a.operand(values[0], constants[0], uses_interiors),
            };
            let (b, b_bytes) = match &mut lent_b {
                Some(operand) => (&mut **operand, None),
                None if kept[1].is_some() => (twin.insert(a.twin()), None),
                None => inline_b.operand(values[1], constants[1], uses_interiors),
            };
            if a.summary.is_empty() || b.summary.is_empty() {
                return None;
            }
            check_same_srid(a.summary.srid, b.summary.srid);
            let searcher = searcher.get_or_insert_with(|| settings::for_join().searcher());
            let values = [0, 1].map(|side| located(values[side], kept[side]));
            let store = &mut Values { values, toast };
            work(Operands::new(searcher, store, [a, b]).in_place([a_bytes, b_bytes])).or_raise()
        };
        for (kept, length) in kept.into_iter().zip(lengths) {
            kept.inspect(|kept| kept.account(length));
        }
        Some(answer)
    })
}
