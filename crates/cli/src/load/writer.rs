//! Sending batches to the server.

use std::sync::mpsc::Receiver;

use anyhow::Result;
use indicatif::ProgressBar;
use st3d_formats::native;

use super::batch::{BINARY_ENDS, Batch, Message, write_line};
use super::parallel::Parallel;
use super::table::Table;
use crate::connection::{Connection, ServerError};

pub struct Writer<'a> {
    connection: &'a mut Connection,
    table: &'a Table,
    parallel: Parallel<'a>,
    bar: &'a ProgressBar,
}

impl<'a> Writer<'a> {
    pub fn new(
        connection: &'a mut Connection,
        table: &'a Table,
        jobs: usize,
        bar: &'a ProgressBar,
    ) -> Self {
        Self { connection, table, parallel: Parallel::new(table, jobs), bar }
    }

    pub fn write_all(mut self, messages: Receiver<Message>) -> Result<()> {
        for message in messages {
            let statements: &[&str] = match message {
                Message::Rows(batch) => self.write(&batch).map(|()| &[])?,
                Message::Mark => &["SAVEPOINT file"],
                Message::Keep => &["RELEASE file"],
                Message::Undo => {
                    self.parallel.forget_function();
                    &["ROLLBACK TO file", "RELEASE file"]
                }
            };
            statements.iter().try_for_each(|sql| self.connection.query(sql, &[]).map(drop))?;
        }
        Ok(())
    }

    fn write(&mut self, batch: &Batch) -> Result<()> {
        let (table, before_meshes) = (self.table, batch.rows_before + batch.point_count);
        if batch.point_count > 0 {
            let (format, [start, end]) =
                if table.is_new { ("binary", BINARY_ENDS) } else { ("text", [&[][..]; 2]) };
            self.copy(batch, batch.rows_before, format, |connection| {
                [start, &batch.points, end]
                    .into_iter()
                    .try_for_each(|part| connection.send_copy_data(part))
            })?;
        }
        if !batch.meshes.is_empty()
            && !self.parallel.insert(self.connection, &batch.meshes, before_meshes)?
        {
            self.copy(batch, before_meshes, "text", |connection| {
                batch.meshes.iter().zip(before_meshes..).try_for_each(|(row, before)| {
                    let (mut line, text) = (Vec::new(), native::write_text(&row.mesh));
                    write_line(&mut line, table, before, &row.name, text.as_bytes(), row.details());
                    connection.send_copy_data(&line)
                })
            })?;
        }
        self.bar.set_message(format!("{} rows", before_meshes + batch.meshes.len() as u64));
        Ok(())
    }

    /// An error names the file of the row that the server refused.
    fn copy(
        &mut self,
        batch: &Batch,
        rows_before: u64,
        format: &str,
        send: impl FnOnce(&mut Connection) -> Result<()>,
    ) -> Result<()> {
        let table = &self.table.name;
        self.connection.query(
            &format!("COPY {table} ({}) FROM STDIN (FORMAT {format})", self.table.columns()),
            &[],
        )?;
        let sent = send(self.connection);
        let Err(error) = self.connection.end_copy() else { return sent };
        let line = error.downcast_ref::<ServerError>().and_then(|error| {
            // The table's name comes first, and may have these words in it.
            let rest = error.context.split(", line ").nth(1 + table.matches(", line ").count())?;
            rest.split(|c: char| !c.is_ascii_digit()).next()?.parse::<u64>().ok()
        });
        match line
            .and_then(|line| batch.files.iter().rfind(|(start, _)| *start < rows_before + line))
        {
            Some((_, label)) => Err(error.context(label.clone())),
            None => Err(error),
        }
    }
}
