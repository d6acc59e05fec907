//! A row's other columns as JSON.

use serde_json::{Map, Value};

use crate::connection::{Column, Rows};

/// By the OIDs of PostgreSQL's own types, which never change.
fn value(text: &str, type_oid: &str) -> Value {
    const NUMBERS_AND_JSON: [&str; 8] = ["20", "21", "23", "700", "701", "1700", "114", "3802"];
    const ARRAYS_OF_NUMBERS: [&str; 6] = ["1005", "1007", "1016", "1021", "1022", "1231"];
    let parsed = match type_oid {
        "16" => Some((text == "t").into()),
        _ if NUMBERS_AND_JSON.contains(&type_oid) => text.parse().ok(),
        _ if ARRAYS_OF_NUMBERS.contains(&type_oid) => {
            text.replace('{', "[").replace('}', "]").replace("NULL", "null").parse().ok()
        }
        _ => None,
    };
    // JSON has no NaN, which so stays text too.
    parsed.unwrap_or_else(|| text.into())
}

/// `columns` are some of [`Rows::columns`], with their numbers. NULLs are left out.
pub fn of_row(rows: &Rows, row: usize, columns: &[(usize, Column)]) -> Map<String, Value> {
    let entry = |(at, Column { name, type_oid }): &(usize, Column)| {
        Some((name.clone(), value(rows.get(row, *at)?, type_oid)))
    };
    columns.iter().filter_map(entry).collect()
}
