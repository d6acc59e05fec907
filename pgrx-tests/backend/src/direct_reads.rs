//! Other threads read what PostgreSQL's detoasting gives, from buffers and from files, or else refuse.

#[pgrx::pg_schema]
mod tests {
    use std::sync::atomic::{AtomicBool, Ordering};

    use fastrand::Rng;
    use pgrx::prelude::*;

    use crate::backend::toast::ToastPointer;
    use crate::backend::toast::direct::DirectTables;
    use crate::table::*;

    type Case = (ToastPointer, std::ops::Range<usize>, Vec<u8>);

    fn cases(rng: &mut Rng, values: &[Stored]) -> Vec<Case> {
        let case = |_| {
            let value = &values[rng.usize(..values.len())];
            let range = value.random_range(rng);
            (value.pointer(), range.clone(), value.detoasted(range))
        };
        (0..1000).map(case).collect()
    }

    fn ready_for(values: &[Stored]) -> DirectTables {
        let mut tables = DirectTables::default();
        assert_eq!(tables.prepare(values.iter().map(Stored::pointer)).len(), 1);
        tables
    }

    /// How many were refused, and how many were wrong.
    fn read_all(tables: &DirectTables, cases: &[Case]) -> [usize; 2] {
        let (mut reader, mut counts) = (tables.reader(), [0; 2]);
        for (pointer, range, expected) in cases {
            let mut bytes = Vec::new();
            match reader
                .find(*pointer)
                .map(|mut value| reader.read(&mut value, range.clone(), &mut bytes))
            {
                Some(true) => counts[1] += usize::from(bytes != *expected),
                _ => counts[0] += 1,
            }
        }
        counts
    }

    #[pg_test]
    fn random_slices_on_another_thread() {
        let rng = &mut Rng::with_seed(1);
        for (name, kind) in [("logged", ""), ("unlogged", "UNLOGGED")] {
            let values = Table::create(name, kind, "external").fill(rng, 300, 30);
            let (cases, tables) = (cases(rng, &values), ready_for(&values));
            let [refused, wrong] = std::thread::scope(|scope| {
                scope.spawn(|| read_all(&tables, &cases)).join().unwrap()
            });
            // Other tests share the buffers, and may take one away in the middle of a read.
            assert!(wrong == 0 && refused < 10, "{wrong} wrong, {refused} refused");
        }
    }

    #[pg_test]
    fn pages_that_leave_their_buffers_meanwhile() {
        let (rng, table) = (&mut Rng::with_seed(2), Table::create("churned", "", "external"));
        let values = table.fill(rng, 100, 30);
        let (cases, tables, is_done) =
            (cases(rng, &values), ready_for(&values), AtomicBool::new(false));
        let [refused, wrong] = std::thread::scope(|scope| {
            let reading = scope.spawn(|| {
                let mut counts = [0; 2];
                while !is_done.load(Ordering::Relaxed) {
                    let [refused, wrong] = read_all(&tables, &cases);
                    counts = [counts[0].max(refused), counts[1] + wrong];
                }
                counts
            });
            table.fill(rng, 300, 30);
            is_done.store(true, Ordering::Relaxed);
            reading.join().unwrap()
        });
        assert!(wrong == 0 && refused < cases.len() / 2, "{wrong} wrong, {refused} refused");
    }

    #[pg_test]
    fn a_stale_index_entry_misleads_no_thread() {
        let rng = &mut Rng::with_seed(3);
        let values = Table::create("misled", "", "external").fill(rng, 60, 12);
        // First, since PostgreSQL's detoasting would mark the stale entries as dead.
        let cases = cases(rng, &values);
        values[30..].iter().for_each(|value| add_stale_entry(value, rng.i32(0..2)));
        let [refused, wrong] = read_all(&ready_for(&values), &cases);
        assert!(wrong == 0 && refused < 600, "{wrong} wrong, {refused} refused");
    }

    #[pg_test]
    fn a_temporary_table_is_left_to_the_backend() {
        let values = Table::create("own", "TEMP", "external").fill(&mut Rng::with_seed(4), 50, 30);
        assert!(DirectTables::default().prepare(values.iter().map(Stored::pointer)).is_empty());
    }
}
