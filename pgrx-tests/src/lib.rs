//! What the tests in `tests/` share. They run under `scripts/with-server`: see `make server-test`.

use std::io::Write;
use std::path::PathBuf;
use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use postgres::{Client, NoTls, SimpleQueryMessage};
use st3d_formats::native::write_text;
use st3d_geometry::Mesh;

fn sandbox() -> PathBuf {
    std::env::var_os("ST3D_SANDBOX").expect("these tests run with `make server-test`").into()
}

pub fn unique_name(prefix: &str) -> String {
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    format!("{prefix}_{}_{}", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed))
}

/// A new folder that goes with the sandbox.
pub fn scratch_folder() -> PathBuf {
    let folder = sandbox().join(unique_name("scratch"));
    std::fs::create_dir(&folder).unwrap();
    folder
}

/// Runs a program that must succeed, and returns what it printed.
#[track_caller]
pub fn run(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).into_owned()
}

#[track_caller]
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !holds() {
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// A mesh as an SQL expression.
pub fn literal(mesh: &Mesh) -> String {
    format!("'{}'::polyhedron3d", write_text(mesh))
}

/// One of the sandbox's servers.
#[derive(Clone)]
pub struct Cluster(pub String);

impl Cluster {
    pub fn main() -> Self {
        Self("main".into())
    }

    /// Another server, with st3d in its database `st3d`.
    pub fn create(settings: &[&str], environment: &[(&str, &str)]) -> Self {
        let cluster = Self(unique_name("c"));
        cluster.start(settings, environment);
        cluster.connect("postgres").unwrap().run("CREATE DATABASE st3d");
        cluster.connect("st3d").unwrap().run("CREATE EXTENSION st3d");
        cluster
    }

    pub fn start(&self, settings: &[&str], environment: &[(&str, &str)]) {
        run(Command::new("cluster")
            .args(["start", &self.0])
            .args(settings)
            .envs(environment.iter().copied()));
    }

    /// Without a checkpoint, as in a crash.
    pub fn stop(&self) {
        run(Command::new("cluster").args(["stop", &self.0]));
    }

    pub fn folder(&self) -> PathBuf {
        sandbox().join("clusters").join(&self.0)
    }

    /// It is part of the socket's name.
    fn port(&self) -> Option<u16> {
        let lock_file = std::fs::read_to_string(self.folder().join("postmaster.pid")).ok()?;
        lock_file.lines().nth(3)?.parse().ok()
    }

    pub fn connect(&self, database: &str) -> Result<Db, postgres::Error> {
        let (sender, notices) = std::sync::mpsc::channel();
        let mut config = postgres::Config::new();
        config
            .host_path(self.folder())
            .port(self.port().unwrap_or(5432))
            .user("postgres")
            .dbname(database)
            .options("-c statement_timeout=120s");
        config.notice_callback(move |notice| _ = sender.send(notice.message().to_owned()));
        Ok(Db {
            client: config.connect(NoTls)?,
            notices,
            cluster: self.clone(),
            database: database.into(),
            schema: "public".into(),
        })
    }

    /// A connection whose tables go into a new schema.
    pub fn session(&self) -> Db {
        let mut db = self.connect("st3d").unwrap();
        db.schema = unique_name("s");
        db.run(&format!("CREATE SCHEMA {0}; SET search_path = {0}, public", db.schema));
        db
    }

    /// A connection to a new database that has no extensions.
    pub fn new_database(&self) -> Db {
        let name = unique_name("d");
        self.connect("postgres")
            .unwrap()
            .run(&format!("CREATE DATABASE {name} TEMPLATE template0"));
        self.connect(&name).unwrap()
    }
}

pub fn session() -> Db {
    Cluster::main().session()
}

pub struct Db {
    pub client: Client,
    pub notices: std::sync::mpsc::Receiver<String>,
    pub cluster: Cluster,
    pub database: String,
    pub schema: String,
}

impl Db {
    /// A second connection that sees the same tables.
    pub fn another(&self) -> Self {
        let mut db =
            Self { schema: self.schema.clone(), ..self.cluster.connect(&self.database).unwrap() };
        db.run(&format!("SET search_path = {}, public", self.schema));
        db
    }

    /// A client program that connects to the same place.
    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.env("PGHOST", self.cluster.folder()).env("PGDATABASE", &self.database);
        command.env("PGPORT", self.cluster.port().unwrap_or(5432).to_string());
        command.env("PGOPTIONS", format!("-c search_path={},public", self.schema));
        command
    }

    /// Each row as its columns joined by spaces.
    pub fn try_rows(&mut self, sql: &str) -> Result<Vec<String>, postgres::Error> {
        let rows = self.client.simple_query(sql)?.into_iter().filter_map(|message| match message {
            SimpleQueryMessage::Row(row) => Some(
                (0..row.len())
                    .map(|at| row.get(at).unwrap_or("NULL"))
                    .collect::<Vec<_>>()
                    .join(" "),
            ),
            _ => None,
        });
        Ok(rows.collect())
    }

    #[track_caller]
    pub fn rows(&mut self, sql: &str) -> Vec<String> {
        match self.try_rows(sql) {
            Ok(rows) => rows,
            Err(error) => panic!("{sql:.600}: {error:?}"),
        }
    }

    #[track_caller]
    pub fn sorted(&mut self, sql: &str) -> Vec<String> {
        let mut rows = self.rows(sql);
        rows.sort();
        rows
    }

    #[track_caller]
    pub fn run(&mut self, sql: &str) {
        self.rows(sql);
    }

    /// All rows, a line each.
    #[track_caller]
    pub fn text(&mut self, sql: &str) -> String {
        self.rows(sql).join("\n")
    }

    #[track_caller]
    pub fn number(&mut self, sql: &str) -> f64 {
        self.text(sql).parse().unwrap()
    }

    #[track_caller]
    pub fn assert_fails(&mut self, sql: &str, state: &str, words: &str) {
        let outcome = self.try_rows(sql);
        let Some(error) = outcome.as_ref().err().and_then(postgres::Error::as_db_error) else {
            panic!("{sql:.600}: {outcome:?}")
        };
        assert!(
            error.code().code() == state && error.message().contains(words),
            "{sql:.600}: {error:?}"
        );
    }

    /// Whether the query's plan has a line with these words.
    #[track_caller]
    pub fn plans(&mut self, sql: &str, words: &str) -> bool {
        self.text(&format!("EXPLAIN (VERBOSE) {sql}")).contains(words)
    }

    /// Makes a table `(id, mesh)`, with ids from 1.
    pub fn load(&mut self, table: &str, meshes: &[Mesh]) {
        self.run(&format!("CREATE TABLE {table} (id bigint PRIMARY KEY, mesh polyhedron3d)"));
        let mut copy = self.client.copy_in(&format!("COPY {table} FROM STDIN")).unwrap();
        for (mesh, id) in meshes.iter().zip(1..) {
            writeln!(copy, "{id}\t{}", write_text(mesh)).unwrap();
        }
        copy.finish().unwrap();
        self.run(&format!("ANALYZE {table}"));
    }

    /// Makes the tables `vessels` and `nuclei`.
    pub fn load_tissue(&mut self, blocks: usize) {
        let (vessels, nuclei) =
            st3d_scenes::tissue::tissue(&mut fastrand::Rng::with_seed(7), blocks);
        self.load("vessels", &vessels);
        self.load("nuclei", &nuclei);
    }
}
