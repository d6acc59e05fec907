//! The two meshes of a scalar function. Each call site keeps what it has read of an argument that stays the same.

use std::ops::Range;

use st3d_prepared::{Closedness, PreparedMesh, StoredError, Summary};
use st3d_query::distance::Searcher;
use st3d_query::{Operand, Operands, Store};

use crate::backend::call::Call;
use crate::backend::toast::{ToastPointer, ToastReader};
use crate::backend::value::Polyhedron;
use crate::error::{OrRaise, check_same_srid};
use crate::settings;

/// A longer value that is in memory is used in place. Comparing it with a copy would take longer than most calls.
const MOST_COPIED: usize = 32 << 10;

/// How an argument is known to be the one of the last call.
#[derive(PartialEq)]
enum Identity {
    Stored(ToastPointer),
    Small(Box<[u8]>),
    /// By comparing it with the operand's copy.
    Copied,
    /// Its address and its header. Another value could have both, which only spares that its checksums.
    InPlace(usize, [u8; Summary::LENGTH]),
}

#[derive(Default)]
struct Argument(Option<(Identity, Operand)>);

impl Argument {
    /// The operand, and its bytes if they are to be used in place.
    fn operand<'v>(
        &mut self,
        value: Polyhedron<'v>,
        is_constant: bool,
        uses_interior: bool,
        toast: &mut ToastReader,
    ) -> (&mut Operand, Option<&'v [u8]>) {
        let in_place = match value {
            Polyhedron::InMemory(bytes) if bytes.len() > MOST_COPIED => Some(bytes),
            _ => None,
        };
        // An interior that was worked out for one value must never serve another.
        let in_place = in_place
            .filter(|_| !uses_interior || value.summary().closedness != Closedness::NotStored);
        let identity = match (value.pointer(), in_place.and_then(<[u8]>::first_chunk)) {
            (Some(pointer), _) => Identity::Stored(pointer),
            (_, Some(header)) => Identity::InPlace(header.as_ptr().addr(), *header),
            _ if matches!(value, Polyhedron::Small(_)) => Identity::Small(value.as_stored().into()),
            _ => Identity::Copied,
        };
        self.0.take_if(|(known, operand)| {
            *known != identity
                || (identity == Identity::Copied
                    && !is_constant
                    && !operand.was_read_from(&value.bytes()))
        });
        let (_, operand) = self.0.get_or_insert_with(|| {
            let summary = value.summary_with(toast);
            if let Some(bytes) = in_place {
                PreparedMesh::open(bytes.get(..summary.exact_length).unwrap_or(bytes)).or_raise();
            }
            // Reading one block of a compressed value would unpack all that comes before it.
            let is_compressed = matches!(value, Polyhedron::Compressed(_));
            (
                identity,
                if is_compressed { Operand::unpaged(summary) } else { Operand::new(summary) },
            )
        });
        (operand, in_place)
    }
}

#[derive(Default)]
struct CallSite {
    searcher: Option<Searcher>,
    arguments: [Argument; 2],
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

/// `None` if either mesh is empty. The meshes must be the call's first two arguments.
pub(super) fn with_operands<T>(
    call: &mut Call,
    values: [Polyhedron; 2],
    uses_interiors: bool,
    work: impl FnOnce(Operands) -> Result<T, StoredError>,
) -> Option<T> {
    let constants = [0, 1].map(|argument| call.is_constant(argument));
    let CallSite { searcher, arguments: [a, b] } = call.state();
    ToastReader::with(|toast| {
        let (a, a_bytes) = a.operand(values[0], constants[0], uses_interiors, toast);
        let (b, b_bytes) = b.operand(values[1], constants[1], uses_interiors, toast);
        if a.summary.is_empty() || b.summary.is_empty() {
            return None;
        }
        check_same_srid(a.summary.srid, b.summary.srid);
        let searcher = searcher.get_or_insert_with(|| settings::for_join().searcher());
        let store = &mut Values { values, toast };
        Some(work(Operands::new(searcher, store, [a, b]).in_place([a_bytes, b_bytes])).or_raise())
    })
}
