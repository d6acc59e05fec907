//! Names as the server spells them: of the mesh type, and of tables.

use anyhow::{Context, Result};

use crate::connection::Connection;

/// `polyhedron3d`, in whatever schema the extension is.
pub struct MeshType {
    /// Qualified.
    pub name: String,
    /// As text.
    pub oid: String,
}

impl MeshType {
    pub fn find(connection: &mut Connection) -> Result<Self> {
        let sql = "SELECT pg_catalog.format('%s.polyhedron3d', extnamespace::pg_catalog.regnamespace), t.oid
                   FROM pg_catalog.pg_extension, pg_catalog.pg_type t
                   WHERE extname = 'st3d' AND typnamespace = extnamespace AND typname = 'polyhedron3d'";
        let found = connection.query(sql, &[])?;
        let (name, oid) = found
            .get(0, 0)
            .zip(found.get(0, 1))
            .context("st3d is not in this database: run CREATE EXTENSION st3d")?;
        Ok(Self { name: name.into(), oid: oid.into() })
    }

    /// The extension's schema, quoted and with its dot.
    pub fn schema(&self) -> &str {
        self.name.trim_end_matches("polyhedron3d")
    }
}

/// A table's name, quoted. It is read as SQL reads a name if it is one, and otherwise as it stands.
pub fn table_name(connection: &mut Connection, name: &str) -> Result<String> {
    let as_sql = "SELECT pg_catalog.string_agg(pg_catalog.quote_ident(part), '.') FROM pg_catalog.unnest(pg_catalog.parse_ident($1)) part";
    let quoted = connection
        .query(as_sql, &[name])
        .or_else(|_| connection.query("SELECT pg_catalog.quote_ident($1)", &[name]))?;
    Ok(quoted.get(0, 0).unwrap_or_default().into())
}
