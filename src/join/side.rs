//! A side of a join function: a table name, or a `SELECT` of a key and a mesh.

use std::ffi::CString;

use pgrx::pg_sys::Oid;

use crate::backend::catalog::{base_type, type_name};
use crate::backend::indexed_table::{Entries, IndexedTable};
use crate::backend::keys::{Conversion, Converted, KeyType};
use crate::backend::select::{self, Cell, Column, RowSink};
use crate::backend::table_names::Table;
use crate::backend::text::to_utf8;
use crate::backend::value::Polyhedron;
use crate::error::fail;

const USE_A_QUERY: &str = "Give the side as a query: 'SELECT key, mesh FROM ...'.";

#[derive(Clone, Copy)]
pub struct SideReader<'a> {
    /// As in "the left side".
    pub what: &'static str,
    /// The join function.
    pub function: Oid,
    pub mesh_type: Oid,
    pub key_type: &'a KeyType,
}

struct Reading<'a, F> {
    side: SideReader<'a>,
    take: F,
    conversion: Conversion,
    collation: Oid,
    rows: u64,
}

pub struct OpenSide<'a> {
    reader: SideReader<'a>,
    sql: CString,
    /// If it is a table: that, and the numbers of its key's column and its mesh's.
    table: Option<(Oid, [i16; 2])>,
}

/// Those of a table's rows that some entries of its index lead to.
pub struct SomeRows {
    pub table: IndexedTable,
    pub entries: Entries,
    pub chosen: Vec<u32>,
}

impl OpenSide<'_> {
    pub fn indexed(&self) -> Option<IndexedTable> {
        let (table, columns) = self.table?;
        IndexedTable::open(table, columns, self.reader.function)
    }

    /// Gives `take` each row, or `only` some, and returns the collation of the keys.
    pub fn read(
        &self,
        only: Option<SomeRows>,
        take: impl FnMut(Converted, Option<Polyhedron>),
    ) -> Oid {
        let (side, conversion, collation) = (self.reader, Conversion::None, Oid::INVALID);
        let mut reading = Reading { side, take, conversion, collation, rows: 0 };
        match only {
            None => select::run(&self.sql, side.what, &mut reading),
            Some(SomeRows { table, entries, chosen }) => {
                // The query still runs, so that the executor checks privileges, and auditing sees it.
                let sql = CString::new([self.sql.as_bytes(), b" LIMIT 0"].concat());
                select::run(&sql.expect("it has no NUL"), side.what, &mut reading);
                table.fetch(&entries, &chosen, &mut reading);
            }
        }
        reading.collation
    }
}

impl<'a> SideReader<'a> {
    pub fn open(self, side: &[u8]) -> OpenSide<'a> {
        let text = CString::new(side).expect("text holds no NUL");
        // Outside quotes these are never part of a name, and a query may have no spaces.
        let is_query = side
            .split(|&byte| byte == b'"')
            .step_by(2)
            .flatten()
            .any(|byte| b"(*,;".contains(byte));
        match (!is_query).then(|| Table::named(&text)).flatten() {
            Some(table) => self.open_table(&table),
            None => OpenSide { reader: self, sql: text, table: None },
        }
    }

    fn open_table(self, table: &Table) -> OpenSide<'a> {
        let (what, name) = (self.what, || to_utf8(table.name.as_bytes()));
        let meshes: Vec<_> =
            table.columns.iter().filter(|(_, of)| base_type(*of) == self.mesh_type).collect();
        let [(mesh, _)] = meshes[..] else {
            fail!(ERRCODE_INVALID_PARAMETER_VALUE, hint: USE_A_QUERY, "{what}, {}, must have one polyhedron3d column, not {}", name(), meshes.len());
        };
        let [key] = &table.primary_key[..] else {
            fail!(ERRCODE_INVALID_PARAMETER_VALUE, hint: USE_A_QUERY, "{what}, {}, has no primary key of one column", name());
        };
        let sql = [
            b"SELECT ",
            key.name.as_bytes(),
            b", ",
            mesh.name.as_bytes(),
            b" FROM ",
            table.name.as_bytes(),
        ];
        let sql = CString::new(sql.concat()).expect("names hold no NUL");
        OpenSide { reader: self, sql, table: Some((table.oid, [key.number, mesh.number])) }
    }
}

impl<F: FnMut(Converted, Option<Polyhedron>)> RowSink for Reading<'_, F> {
    fn start(&mut self, columns: &[Column]) {
        let SideReader { what, mesh_type, key_type, .. } = self.side;
        let &[key, mesh] = columns else {
            fail!(
                ERRCODE_DATATYPE_MISMATCH,
                "{what} must have 2 columns, a key and a mesh, not {}",
                columns.len()
            );
        };
        if base_type(mesh.type_oid) != mesh_type {
            fail!(
                ERRCODE_DATATYPE_MISMATCH,
                "the second column of {what} must be polyhedron3d, not {}",
                type_name(mesh.type_oid)
            );
        }
        self.collation = key.collation;
        self.conversion = key_type.conversion_from(key).unwrap_or_else(|| {
            let found = type_name(key.type_oid);
            fail!(
                ERRCODE_DATATYPE_MISMATCH,
                hint: &format!("Pass key_type => NULL::{found}, after the required arguments."),
                "the key of {what} is {found}, but the join returns keys as {}",
                key_type.name()
            )
        });
    }

    fn row(&mut self, key: Option<Cell>, mesh: Option<Polyhedron>) {
        self.rows += 1;
        let Some(key) = key else {
            fail!(
                ERRCODE_NULL_VALUE_NOT_ALLOWED,
                "row {} of {} has a NULL key",
                self.rows,
                self.side.what
            );
        };
        (self.take)(self.side.key_type.convert(key, self.conversion), mesh);
    }
}
