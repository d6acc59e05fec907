//! Temporary files, sides and their keys, names, and the mask of signals.

#[pgrx::pg_schema]
mod tests {
    use std::mem::MaybeUninit;

    use fastrand::Rng;
    use pgrx::prelude::*;

    use crate::backend::keys::{Conversion, KeyType, Keys};
    use crate::backend::process::with_signals_blocked;
    use crate::backend::select::{self, Cell, Column, RowSink};
    use crate::backend::table_names::Table;
    use crate::backend::temp_file::TempFile;
    use crate::backend::value::Polyhedron;

    #[pg_test]
    fn a_temporary_file_gives_back_what_it_was_given() {
        let (rng, mut file, mut written) = (&mut Rng::with_seed(1), TempFile::new(), Vec::new());
        for _ in 0..500 {
            let mut bytes = vec![0; rng.usize(1..20_000)];
            rng.fill(&mut bytes);
            written.push((file.append(&bytes), bytes));
            let (start, bytes) = &written[rng.usize(..written.len())];
            let (from, mut read) = (rng.usize(..bytes.len()), vec![7]);
            let range = from..rng.usize(from..=bytes.len());
            file.read(*start, range.clone(), &mut read);
            assert!(read[0] == 7 && read[1..] == bytes[range]);
            if rng.u8(..9) == 0 {
                file.end = written.pop().unwrap().0;
            }
        }
        file.close();
    }

    struct KeySink<'a> {
        key_type: &'a KeyType,
        keys: Keys<'a>,
        column: Option<(Column, Conversion)>,
    }

    impl RowSink for KeySink<'_> {
        fn start(&mut self, columns: &[Column]) {
            self.column = Some(columns[0]).zip(self.key_type.conversion_from(columns[0]));
        }

        fn row(&mut self, key: Option<Cell>, _: Option<Polyhedron>) {
            self.keys.push(self.key_type.convert(key.unwrap(), self.column.unwrap().1));
        }
    }

    /// Numbers that order the side's keys, once those have this type.
    fn ordinals(side: &str, key_type: pg_sys::Oid) -> Vec<i64> {
        let key_type = &KeyType::new(key_type);
        let mut sink = KeySink { key_type, keys: Keys::new(key_type), column: None };
        select::run(&std::ffi::CString::new(side).unwrap(), "the side", &mut sink);
        sink.keys.order(sink.column.unwrap().0.collation).1
    }

    #[pg_test]
    fn keys_outlast_their_rows_and_keep_their_order() {
        for (key, key_type) in [
            ("repeat(md5((n % 50)::text), n % 50 * 40)", pg_sys::TEXTOID),
            ("md5((n % 70)::text)::uuid", pg_sys::UUIDOID),
            ("(n % 90 - 40)::smallint", pg_sys::NUMERICOID),
        ] {
            let keyed = format!("(SELECT n, {key} AS key FROM generate_series(1, 300) n) keyed");
            let ranks = format!(
                "SELECT array_agg(rank - 1 ORDER BY n) FROM (SELECT n, dense_rank() OVER (ORDER BY key) AS rank FROM {keyed}) r"
            );
            let expected: Vec<i64> = Spi::get_one(&ranks).unwrap().unwrap();
            let side = format!("SELECT key, NULL::bytea FROM {keyed} ORDER BY n");
            assert_eq!(ordinals(&side, key_type), expected);
        }
        assert_eq!(ordinals("VALUES ('-32768'::int2, NULL::bytea)", pg_sys::INT8OID), [-32768]);
        assert_eq!(ordinals("VALUES (-7, NULL::bytea)", pg_sys::INT8OID), [-7]);
    }

    #[pg_test(error = "the side must not write")]
    fn a_side_cannot_write_even_to_a_temporary_table() {
        Spi::run(
            "CREATE TEMP TABLE log (n int);
             CREATE FUNCTION logged() RETURNS int LANGUAGE sql AS 'INSERT INTO log VALUES (1) RETURNING n'",
        )
        .unwrap();
        ordinals("SELECT logged(), NULL::bytea FROM generate_series(1, 2)", pg_sys::INT8OID);
    }

    #[pg_test]
    fn a_table_is_described_in_quoted_names() {
        Spi::run(r#"CREATE TABLE "A; b" (gone int, "x""y" int PRIMARY KEY, z text); ALTER TABLE "A; b" DROP gone"#).unwrap();
        let table = Table::named(cr#""A; b""#).unwrap();
        assert_eq!(table.name, cr#"public."A; b""#);
        assert_eq!((&*table.primary_key[0].name, table.primary_key[0].number), (cr#""x""y""#, 2));
        assert_eq!(
            table.columns.iter().map(|column| column.1).collect::<Vec<_>>(),
            [pg_sys::INT4OID, pg_sys::TEXTOID]
        );
        assert!(Table::named(c"SELECT 1, 2").is_none());
    }

    fn is_cancel_blocked() -> bool {
        let mut mask = MaybeUninit::zeroed();
        // SAFETY: with no new mask, it only fills in the present one.
        unsafe {
            libc::pthread_sigmask(libc::SIG_BLOCK, std::ptr::null(), mask.as_mut_ptr());
            libc::sigismember(mask.as_ptr(), libc::SIGINT) == 1
        }
    }

    #[pg_test]
    fn new_threads_get_no_signals_and_the_backend_does_again() {
        with_signals_blocked(&mut || {
            assert!(std::thread::spawn(is_cancel_blocked).join().unwrap())
        });
        assert!(!is_cancel_blocked());
    }
}
