//! The backend's reader gives what PostgreSQL's detoasting does, on each of its ways to a chunk.

#[pgrx::pg_schema]
mod tests {
    use fastrand::Rng;
    use pgrx::prelude::*;

    use crate::backend::toast::{CHUNK_LENGTH, ToastPointer, ToastReader};
    use crate::table::*;

    /// Returns how many chunks the reader left to its fallback.
    fn check(reader: &mut ToastReader, value: &Stored, range: std::ops::Range<usize>) -> i64 {
        let mut pointer = value.pointer();
        let before = chunks_fetched(pointer.table());
        // The second time, the pointer may know where the value starts.
        let read = [(); 2].map(|()| {
            let mut bytes = vec![7];
            reader.read(&mut pointer, range.clone(), &mut bytes);
            bytes
        });
        let fetched = chunks_fetched(pointer.table()) - before;
        // PostgreSQL comes last, since it marks the stale entries that it meets as dead.
        let expected = [vec![7], value.detoasted(range.clone())].concat();
        assert!(read.iter().all(|bytes| *bytes == expected), "{pointer:?} {range:?}");
        fetched
    }

    #[pg_test]
    fn random_slices_of_many_tables() {
        let rng = &mut Rng::with_seed(1);
        // More than the reader keeps open.
        let table = |at: usize| {
            Table::create(&format!("t{at}"), ["", "TEMP", "UNLOGGED"][at % 3], "external")
        };
        let values: Vec<_> = (0..20).flat_map(|at| table(at).fill(rng, 12, 40)).collect();
        ToastReader::with(|reader| {
            for _ in 0..3000 {
                let value = &values[rng.usize(..values.len())];
                assert_eq!(check(reader, value, value.random_range(rng)), 0);
            }
        });
    }

    #[pg_test]
    fn values_in_their_order_with_gaps_and_steps_back() {
        let rng = &mut Rng::with_seed(2);
        let values = Table::create("in_order", "", "external").fill(rng, 700, 5);
        ToastReader::with(|reader| {
            let mut at = 0;
            while let Some(value) = values.get(at) {
                check(reader, value, 0..value.random_range(rng).end);
                at =
                    at.saturating_add_signed(if rng.u8(..30) == 0 { rng.isize(-9..20) } else { 1 });
            }
        });
    }

    #[pg_test]
    fn pages_that_came_after_the_reader_take_the_fallback() {
        let (rng, table) = (&mut Rng::with_seed(3), Table::create("growing", "", "external"));
        let first = table.fill(rng, 1, 9).remove(0);
        ToastReader::with(|reader| {
            assert_eq!(check(reader, &first, 0..9), 0);
            let later = table.fill(rng, 30, 30);
            let mut check_one = |value: &Stored| check(reader, value, value.random_range(rng));
            assert!(later.iter().cycle().take(200).map(&mut check_one).sum::<i64>() > 200);
        });
    }

    #[pg_test]
    fn stale_index_entries_take_the_fallback() {
        let rng = &mut Rng::with_seed(4);
        let values = Table::create("stale", "", "external").fill(rng, 40, 12);
        // The first values may have chunks on page 0, whose entries come before the stale ones.
        for value in &values[20..] {
            (0..value.pointer().len().div_ceil(CHUNK_LENGTH))
                .for_each(|chunk| add_stale_entry(value, chunk as i32));
        }
        ToastReader::with(|reader| {
            let fetched = values.iter().map(|value| check(reader, value, 0..value.pointer().len()));
            let fetched: Vec<i64> = fetched.collect();
            assert!(fetched[..20] == [0; 20] && !fetched[20..].contains(&0), "{fetched:?}");
            for value in values.iter().cycle().take(400) {
                check(reader, value, value.random_range(rng));
            }
        });
    }

    #[pg_test]
    fn compressed_and_inline_values() {
        let rng = &mut Rng::with_seed(5);
        for storage in ["extended", "main", "plain"] {
            let table = Table::create(&format!("of_{storage}"), "", storage);
            for length in [1500, 3000, 7000, 300_000]
                .into_iter()
                .filter(|&it| it < 8000 || storage != "plain")
            {
                let words: Vec<u8> = (0..length / 20).flat_map(|_| [rng.u8(1..); 20]).collect();
                let value = table.insert(words.clone());
                for _ in 0..50 {
                    let (range, mut bytes) = (value.random_range(rng), Vec::new());
                    ToastReader::with(|reader| {
                        value.value().read(reader, range.clone(), &mut bytes)
                    });
                    assert!(bytes == words[range.clone()], "{storage} {length} {range:?}");
                }
            }
        }
    }

    fn read_altered(table: &str, alter: impl FnOnce(&mut pg_sys::varatt_external)) {
        let mut external = Table::create(table, "", "external").insert(vec![1; 9000]).external();
        alter(&mut external);
        let mut pointer = ToastPointer::of(&external);
        ToastReader::with(|reader| reader.read(&mut pointer, 0..9000, &mut Vec::new()));
    }

    #[pg_test(
        error = "stored polyhedron3d is damaged: chunk 0 of TOAST value 1 is missing or has the wrong size"
    )]
    fn a_missing_value_is_an_error() {
        read_altered("missing", |external| external.va_valueid = 1.into());
    }

    #[pg_test]
    #[should_panic(expected = "damaged: chunk 4 of TOAST value")]
    fn a_chunk_of_another_length_is_an_error() {
        read_altered("short", |external| external.va_extinfo += 1);
    }
}
