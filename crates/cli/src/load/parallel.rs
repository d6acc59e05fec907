//! Preparing a batch's meshes on several of the server's cores.
//!
//! Preparation is nearly all of a load's time, and COPY does it in one process. More connections
//! would not be one transaction. But a transaction may run a parallel query: here one whose branches
//! each prepare a share of the batch. An INSERT is never parallel, so the query is in a temporary
//! function that the INSERT reads from.

use anyhow::Result;
use st3d_formats::native;

use super::batch::{JSON_DETAIL, Row, without_nul};
use super::table::Table;
use crate::connection::{Connection, ServerError};

/// The planner gives n branches at most log2(n) + 1 workers.
const BRANCHES: usize = 128;
const MOST_JOBS: usize = 8;

/// With fewer facets, starting the workers takes as long as they save.
const FEWEST_FACETS: usize = 20_000;

/// A parameter may take 1 GB, and each worker gets a copy.
const MOST_FACETS: usize = 8_000_000;

const QUERY_CANCELED: &str = "57014";

pub fn jobs(wanted: Option<u16>) -> usize {
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    wanted.map_or_else(cores, usize::from).min(MOST_JOBS)
}

pub struct Parallel<'a> {
    table: &'a Table,
    jobs: usize,
    has_function: bool,
}

impl<'a> Parallel<'a> {
    pub fn new(table: &'a Table, jobs: usize) -> Self {
        Self { table, jobs: if table.has_rules { 1 } else { jobs }, has_function: false }
    }

    /// A rollback may have taken it.
    pub fn forget_function(&mut self) {
        self.has_function = false;
    }

    /// `false` leaves the rows to COPY. So does any failure: COPY needs fewer rights, takes columns
    /// of other types, and tells which row is at fault.
    pub fn insert(
        &mut self,
        connection: &mut Connection,
        rows: &[Row],
        rows_before: u64,
    ) -> Result<bool> {
        let facets: usize = rows.iter().map(|row| row.mesh.corners().len()).sum();
        if self.jobs == 1 || rows.len() == 1 || !(FEWEST_FACETS..MOST_FACETS).contains(&facets) {
            return Ok(false);
        }
        connection.query("SAVEPOINT batch", &[])?;
        if let Err(error) = self.try_insert(connection, rows, rows_before) {
            let is_final = error
                .downcast_ref::<ServerError>()
                .is_none_or(|own| own.sqlstate == QUERY_CANCELED);
            if is_final || connection.query("ROLLBACK TO batch", &[]).is_err() {
                return Err(error);
            }
            self.jobs = 1;
        }
        connection.query("RELEASE batch", &[])?;
        Ok(self.jobs > 1)
    }

    /// Its arguments are the meshes in binary, where each starts, and each branch's first mesh.
    fn definition(&self) -> String {
        let (mesh_type, schema) = (&self.table.mesh_type.name, self.table.mesh_type.schema());
        let branch = |at: usize| {
            format!(
                "SELECT n, {schema}st3d_from_wkb(pg_catalog.substr($1, $2[n], $2[n + 1] - $2[n]))
                 FROM pg_catalog.generate_series($3[{at}], $3[{at} + 1] - 1) n"
            )
        };
        let branches = Vec::from_iter((1..=BRANCHES).map(branch)).join(" UNION ALL ");
        let body =
            format!("BEGIN RETURN QUERY SELECT mesh FROM ({branches}) t (n, mesh) ORDER BY n; END");
        // A plan for these very arguments would reach the workers as text. A leader that prepared
        // meshes too would leave them waiting to hand over theirs.
        format!(
            "CREATE OR REPLACE FUNCTION pg_temp.st3d_prepare_all(bytea, int[], int[]) RETURNS SETOF {mesh_type}
             LANGUAGE plpgsql SET plan_cache_mode = force_generic_plan SET parallel_leader_participation = off
             SET max_parallel_workers_per_gather = {} SET parallel_setup_cost = 0 SET parallel_tuple_cost = 0
             SET enable_parallel_append = on SET jit = off SET work_mem = '64MB' AS E'{}'",
            self.jobs,
            body.replace('\\', "\\\\").replace('\'', "\\'")
        )
    }

    fn try_insert(
        &mut self,
        connection: &mut Connection,
        rows: &[Row],
        rows_before: u64,
    ) -> Result<()> {
        if !std::mem::replace(&mut self.has_function, true) {
            connection.query(&self.definition(), &[])?;
        }
        let (mut bytes, mut starts) = (Vec::new(), vec![1]);
        for row in rows {
            bytes.extend(native::write_binary(&row.mesh));
            starts.push(bytes.len() + 1);
        }
        // Equal shares of the bytes. A worker takes the next as it comes free.
        let first_of = |branch: usize| {
            1 + starts.partition_point(|&start| start <= bytes.len() * branch / BRANCHES)
        };
        let numbers =
            |numbers: Vec<usize>| format!("{numbers:?}").replace('[', "{").replace(']', "}");
        let mut arrays =
            vec![numbers(starts.clone()), numbers((0..=BRANCHES).map(first_of).collect())];
        arrays.push(text_array(rows.iter().map(|row| Some(&*row.name)), false));
        let detail = |at: usize| {
            text_array(
                rows.iter().map(|row| row.details()[at].filter(|_| self.table.has_details)),
                at == JSON_DETAIL,
            )
        };
        arrays.extend([0, 1, 2].map(detail));
        let id = self
            .table
            .first_id
            .map_or(String::new(), |first| format!("{} + n, ", first + rows_before - 1));
        let details = if self.table.has_details {
            ", kind, parent, attributes::pg_catalog.jsonb"
        } else {
            ""
        };
        let sql = format!(
            "INSERT INTO {} ({}) SELECT {id}name, mesh{details}
             FROM ROWS FROM (pg_temp.st3d_prepare_all($1, $2, $3), pg_catalog.unnest($4::text[]), pg_catalog.unnest($5::text[]),
                             pg_catalog.unnest($6::text[]), pg_catalog.unnest($7::text[]))
             WITH ORDINALITY t (mesh, name, kind, parent, attributes, n)",
            self.table.name,
            self.table.columns()
        );
        connection
            .query_with_bytes(
                &sql,
                Some(&bytes),
                &Vec::from_iter(arrays.iter().map(String::as_str)),
            )
            .map(drop)
    }
}

fn text_array<'a>(texts: impl Iterator<Item = Option<&'a str>>, is_json: bool) -> String {
    let quoted = |text: &str| {
        format!("\"{}\"", without_nul(text, is_json).replace('\\', "\\\\").replace('"', "\\\""))
    };
    format!(
        "{{{}}}",
        Vec::from_iter(texts.map(|text| text.map_or("NULL".into(), quoted))).join(",")
    )
}
