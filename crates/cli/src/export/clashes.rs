//! Reading clashes from a query, or finding those within a table.

use std::collections::HashSet;

use anyhow::{Context, Result, ensure};
use st3d_formats::read_text_value;

use super::bcf::Clash;
use crate::connection::{Connection, Rows};

/// The clashes within a table that `st3d load` has made, the deepest first.
pub fn within_table(
    connection: &mut Connection,
    table: &str,
    schema: &str,
    tolerance: f64,
) -> Result<Rows> {
    let sql = "SELECT 1 FROM pg_catalog.pg_attribute WHERE attname = 'attributes' AND attrelid = $1::pg_catalog.regclass::pg_catalog.oid";
    let has_attributes = connection.query(sql, &[table])?.count() > 0;
    let [left, right] = ["a", "b"].map(|side| match has_attributes {
        true => format!(
            "coalesce({side}.attributes->>'name', {side}.attributes->>'class', {side}.name)"
        ),
        false => format!("{side}.name"),
    });
    let more = "a.attributes->>'storey' AS storey, a.attributes->>'file' AS left_file, b.attributes->>'file' AS right_file,";
    let sql = format!(
        "SELECT a.name AS left_id, b.name AS right_id, {left} || ' / ' || {right} AS title, {} c.depth, c.location
         FROM {schema}st3d_clash_join($1, $1, $2::float8, exclude_self => true) c
         JOIN {table} a ON a.id = c.left_id JOIN {table} b ON b.id = c.right_id
         WHERE a.id < b.id AND a.name <> b.name ORDER BY c.depth DESC, a.id, b.id",
        if has_attributes { more } else { "" }
    );
    connection.query(&sql, &[&format!("SELECT id, mesh FROM {table}"), &tolerance.to_string()])
}

fn is_global_id(text: &str) -> bool {
    text.len() == 22
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_$".contains(&byte))
}

/// A pair that comes again, in either order, is left out.
pub fn in_rows(rows: &Rows, mesh_oid: &str) -> Result<Vec<Clash>> {
    let columns = rows.columns();
    let named = |name: &str| columns.iter().position(|column| column.name == name);
    let location = named("location").filter(|&at| columns[at].type_oid == mesh_oid);
    let needed = || Some([named("left_id")?, named("right_id")?, location?]);
    let [left, right, location] = needed().context("for BCF, the query must have the columns left_id, right_id and location of st3d_clash_join")?;
    let (title, mut seen, mut clashes) = (named("title"), HashSet::new(), Vec::new());
    let is_told = |&at: &usize| {
        ![Some(left), Some(right), title].contains(&Some(at)) && columns[at].type_oid != mesh_oid
    };
    for row in 0..rows.count() {
        let ids = [left, right].map(|at| rows.get(row, at).unwrap_or("NULL"));
        for id in ids {
            ensure!(
                is_global_id(id),
                "row {}: {id:?} is no GlobalId of IFC; join on the rows' names, as in 'SELECT name, mesh FROM model' with NULL::text",
                row + 1
            );
        }
        let place =
            rows.get(row, location).map(|text| read_text_value(text.as_bytes())).transpose()?;
        let place = place
            .filter(|place| !place.is_empty())
            .with_context(|| format!("row {}: it has no location", row + 1))?;
        let line = |at: usize| {
            let (name, text) = (&columns[at].name, rows.get(row, at)?);
            Some(match text.parse::<f64>() {
                Ok(metres) if name == "depth" => format!("depth: {:.1} mm", metres * 1e3),
                _ => format!("{name}: {text}"),
            })
        };
        if seen.insert([ids[0].min(ids[1]), ids[0].max(ids[1])]) {
            clashes.push(Clash {
                ids: ids.map(String::from),
                location: place.bounds().center(),
                title: title
                    .and_then(|at| rows.get(row, at))
                    .map_or_else(|| ids.join(" / "), String::from),
                description: Vec::from_iter((0..columns.len()).filter(is_told).filter_map(line))
                    .join("\n"),
            });
        }
    }
    Ok(clashes)
}
