//! A side of a join function: a table name, or a `SELECT` of a key and a mesh.

use std::ffi::CString;

use pgrx::pg_sys::Oid;

use crate::backend::catalog::{base_type, type_name};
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

impl SideReader<'_> {
    /// Gives `take` each row, and returns the collation of the keys.
    pub fn read(self, side: &[u8], take: impl FnMut(Converted, Option<Polyhedron>)) -> Oid {
        let text = CString::new(side).expect("text holds no NUL");
        // Outside quotes these are never part of a name, and a query may have no spaces.
        let is_query = side
            .split(|&byte| byte == b'"')
            .step_by(2)
            .flatten()
            .any(|byte| b"(*,;".contains(byte));
        let sql = match (!is_query).then(|| Table::named(&text)).flatten() {
            Some(table) => self.query_of(&table),
            None => text,
        };
        let mut reading = Reading {
            side: self,
            take,
            conversion: Conversion::None,
            collation: Oid::INVALID,
            rows: 0,
        };
        select::run(&sql, reading.side.what, &mut reading);
        reading.collation
    }

    fn query_of(&self, table: &Table) -> CString {
        let (what, name) = (self.what, || to_utf8(table.name.as_bytes()));
        let meshes: Vec<_> =
            table.columns.iter().filter(|(_, of)| base_type(*of) == self.mesh_type).collect();
        let [(mesh, _)] = meshes[..] else {
            fail!(ERRCODE_INVALID_PARAMETER_VALUE, hint: USE_A_QUERY, "{what}, {}, must have one polyhedron3d column, not {}", name(), meshes.len());
        };
        let [key] = &table.primary_key[..] else {
            fail!(ERRCODE_INVALID_PARAMETER_VALUE, hint: USE_A_QUERY, "{what}, {}, has no primary key of one column", name());
        };
        let sql =
            [b"SELECT ", key.as_bytes(), b", ", mesh.as_bytes(), b" FROM ", table.name.as_bytes()];
        CString::new(sql.concat()).expect("names hold no NUL")
    }
}

impl<F: FnMut(Converted, Option<Polyhedron>)> RowSink for Reading<'_, F> {
    fn start(&mut self, columns: &[Column]) {
        let SideReader { what, mesh_type, key_type } = self.side;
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
