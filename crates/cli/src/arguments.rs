//! The arguments that loading and exporting share.

use anyhow::{Context, Result};
use clap::Args;

use crate::connection::Connection;

#[derive(Args)]
#[command(next_help_heading = "Connection")]
pub struct Server {
    /// Database name, URL or connection string
    #[arg(long, short, global = true, visible_alias = "url")]
    dbname: Option<String>,
    /// Server host or socket folder
    #[arg(long, short, global = true)]
    host: Option<String>,
    /// Server port
    #[arg(long, short, global = true)]
    port: Option<String>,
    /// User name
    #[arg(long, short = 'U', global = true)]
    username: Option<String>,
    /// Never ask for a password
    #[arg(long, short = 'w', global = true)]
    no_password: bool,
}

impl Server {
    pub fn connect(&self) -> Result<Connection> {
        let given = [
            ("host", &self.host),
            ("port", &self.port),
            ("user", &self.username),
            ("dbname", &self.dbname),
        ];
        let given = given.into_iter().filter_map(|(key, value)| Some((key, value.as_deref()?)));
        let ask =
            || if self.no_password { None } else { rpassword::prompt_password("Password: ").ok() };
        Connection::open(&given.collect::<Vec<_>>(), ask)
    }
}

pub fn tolerance(text: &str) -> Result<f64> {
    let tolerance = text.parse().ok().filter(|tolerance| (0.0..f64::INFINITY).contains(tolerance));
    tolerance.context("the tolerance must be a finite number, 0 or more")
}
