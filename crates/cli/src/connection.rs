//! A thin layer over libpq, which is what makes connecting work exactly as it does in psql.

use std::ffi::{CStr, CString, c_char};
use std::ptr::null;

use anyhow::{Result, bail};
use pq_sys::*;

pub struct Connection(*mut PGconn);

/// A result whose values are text.
pub struct Rows(*mut PGresult);

pub struct Column {
    pub name: String,
    /// As text.
    pub type_oid: String,
}

#[derive(Debug)]
pub struct ServerError {
    message: String,
    pub sqlstate: String,
    /// Where the server was, as in "COPY t, line 3".
    pub context: String,
}

impl std::fmt::Display for ServerError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for ServerError {}

/// # Safety
/// The pointer must be null or a C string.
unsafe fn owned(text: *const c_char) -> String {
    if text.is_null() {
        return String::new();
    }
    // SAFETY: the caller's promise.
    unsafe { CStr::from_ptr(text) }.to_string_lossy().trim_end().into()
}

/// The strings, and a list of pointers to them that ends in null.
fn c_strings<'a>(
    texts: impl Iterator<Item = &'a str>,
) -> Result<(Vec<CString>, Vec<*const c_char>)> {
    let strings = texts.map(CString::new).collect::<Result<Vec<_>, _>>()?;
    let pointers = strings.iter().map(|string| string.as_ptr()).chain([null()]).collect();
    Ok((strings, pointers))
}

impl Connection {
    pub fn open(
        parameters: &[(&str, &str)],
        ask_password: impl FnOnce() -> Option<String>,
    ) -> Result<Self> {
        let attempt = |password: Option<&str>| {
            let ours = [("fallback_application_name", "st3d"), ("client_encoding", "UTF8")];
            let all = || {
                parameters
                    .iter()
                    .copied()
                    .chain(ours)
                    .chain(password.map(|password| ("password", password)))
            };
            let (keys, values) =
                (c_strings(all().map(|(key, _)| key))?, c_strings(all().map(|(_, value)| value))?);
            // SAFETY: both lists end in null.
            anyhow::Ok(Self(unsafe { PQconnectdbParams(keys.1.as_ptr(), values.1.as_ptr(), 1) }))
        };
        let mut connection = attempt(None)?;
        // SAFETY: libpq's functions take any connection that it returned, even a null one.
        unsafe {
            let is_open =
                |connection: &Self| PQstatus(connection.0) == ConnStatusType::CONNECTION_OK;
            if !is_open(&connection)
                && PQconnectionNeedsPassword(connection.0) != 0
                && let Some(password) = ask_password()
            {
                connection = attempt(Some(&password))?;
            }
            if !is_open(&connection) {
                bail!(connection.last_error());
            }
        }
        Ok(connection)
    }

    fn last_error(&self) -> String {
        // SAFETY: the connection is libpq's.
        unsafe { owned(PQerrorMessage(self.0)) }
    }

    fn checked(&self, rows: Rows) -> Result<Rows> {
        use ExecStatusType::*;
        // SAFETY: libpq's functions take any result that it returned, even a null one.
        unsafe {
            if matches!(PQresultStatus(rows.0), PGRES_COMMAND_OK | PGRES_TUPLES_OK | PGRES_COPY_IN)
            {
                return Ok(rows);
            }
            let [message, sqlstate, context] =
                [b'M', b'C', b'W'].map(|field| owned(PQresultErrorField(rows.0, field.into())));
            bail!(ServerError {
                message: if message.is_empty() { self.last_error() } else { message },
                sqlstate,
                context
            })
        }
    }

    /// Runs one statement.
    pub fn query(&mut self, sql: &str, parameters: &[&str]) -> Result<Rows> {
        self.query_with_bytes(sql, None, parameters)
    }

    /// The same, where the first parameter may be a `bytea`.
    pub fn query_with_bytes(
        &mut self,
        sql: &str,
        bytes: Option<&[u8]>,
        texts: &[&str],
    ) -> Result<Rows> {
        let (sql, (_strings, mut values)) = (CString::new(sql)?, c_strings(texts.iter().copied())?);
        let (mut lengths, mut formats) = (vec![0; texts.len() + 1], vec![0; texts.len() + 1]);
        if let Some(bytes) = bytes {
            values.insert(0, bytes.as_ptr().cast());
            (lengths[0], formats[0]) = (i32::try_from(bytes.len())?, 1);
        }
        // SAFETY: there are as many values as is said, before the null. All are C strings, but
        // for the one that has a length.
        self.checked(Rows(unsafe {
            PQexecParams(
                self.0,
                sql.as_ptr(),
                values.len() as i32 - 1,
                null(),
                values.as_ptr(),
                lengths.as_ptr(),
                formats.as_ptr(),
                0,
            )
        }))
    }

    pub fn send_copy_data(&mut self, data: &[u8]) -> Result<()> {
        for piece in data.chunks(1 << 20) {
            // SAFETY: the piece has this length.
            if unsafe { PQputCopyData(self.0, piece.as_ptr().cast(), piece.len() as i32) } != 1 {
                bail!(self.last_error());
            }
        }
        Ok(())
    }

    pub fn end_copy(&mut self) -> Result<()> {
        // SAFETY: the connection is libpq's. The second call takes the null that ends the results.
        let rows = unsafe {
            PQputCopyEnd(self.0, null());
            [Rows(PQgetResult(self.0)), Rows(PQgetResult(self.0))]
        };
        let [outcome, _] = rows;
        self.checked(outcome).map(drop)
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        // SAFETY: it is not used again.
        unsafe { PQfinish(self.0) }
    }
}

impl Rows {
    pub fn count(&self) -> usize {
        // SAFETY: the result is libpq's.
        unsafe { PQntuples(self.0) as usize }
    }

    pub fn columns(&self) -> Vec<Column> {
        // SAFETY: the columns exist.
        unsafe {
            (0..PQnfields(self.0))
                .map(|at| Column {
                    name: owned(PQfname(self.0, at)),
                    type_oid: PQftype(self.0, at).to_string(),
                })
                .collect()
        }
    }

    /// `None` for NULL, and past the last row.
    pub fn get(&self, row: usize, column: usize) -> Option<&str> {
        // SAFETY: a column out of range counts as NULL, and a value lasts as long as the result.
        unsafe {
            let is_there =
                row < self.count() && PQgetisnull(self.0, row as i32, column as i32) == 0;
            is_there
                .then(|| {
                    CStr::from_ptr(PQgetvalue(self.0, row as i32, column as i32)).to_str().ok()
                })
                .flatten()
        }
    }
}

impl Drop for Rows {
    fn drop(&mut self) {
        // SAFETY: it is not used again.
        unsafe { PQclear(self.0) }
    }
}
