//! What a caller asks of a reader, and what it can do for one.

/// What makes a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rows {
    Objects,
    /// A building with its parts, an OBJ object with its groups, or an IFC assembly.
    Wholes,
    /// Each roof, wall or ground surface of a city model.
    Surfaces,
}

/// Something that a user should know about a file that was read all the same.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Notice {
    /// It has attributes, and they were not asked for.
    AttributesLeft,
    /// It names this reference system, which is no single EPSG code.
    ReferenceSystemLeft(String),
    /// One of its objects lacks some or all of its geometry.
    Incomplete { object: String, cause: String },
    /// Anything else, as a clause about the file.
    Remark(String),
}

/// A buffer view of glTF that meshopt has compressed.
pub struct MeshoptView<'a> {
    pub bytes: &'a [u8],
    pub count: usize,
    pub stride: usize,
    pub mode: &'a str,
    pub filter: &'a str,
}

/// A primitive of glTF as Draco has decoded it. Positions that are integers are not yet normalised.
pub struct DracoMesh {
    pub positions: Vec<[f32; 3]>,
    pub corners: Vec<u32>,
}

/// What the command does for a reader and the server must not: open files, and run large decoders.
/// Errors are causes.
pub trait Host {
    fn notice(&self, notice: Notice);
    /// The content of a file that the one being read refers to.
    fn linked_file(&self, uri: &str) -> Result<Vec<u8>, String>;
    /// `position` is the id that Draco gives that attribute.
    fn decode_draco(&self, bytes: &[u8], position: u32) -> Result<DracoMesh, String>;
    fn decode_meshopt(&self, view: MeshoptView) -> Result<Vec<u8>, String>;
}

#[derive(Clone, Copy)]
pub struct ReadOptions<'a> {
    /// A city model's level of detail. `None` for each object's highest.
    pub lod: Option<&'a str>,
    /// Whether glTF has Y up, as its standard says, and so is turned to have Z up.
    pub y_up: bool,
    pub rows: Rows,
    /// Whether objects get their [`crate::Details::attributes`].
    pub attributes: bool,
    pub host: Option<&'a dyn Host>,
}

impl ReadOptions<'_> {
    pub const DEFAULT: Self =
        Self { lod: None, y_up: true, rows: Rows::Objects, attributes: false, host: None };

    pub fn notice(&self, notice: Notice) {
        if let Some(host) = self.host {
            host.notice(notice);
        }
    }

    /// For a file that has attributes: whether they are wanted. If not, it says that they are left.
    pub fn takes_attributes(&self) -> bool {
        if !self.attributes {
            self.notice(Notice::AttributesLeft);
        }
        self.attributes
    }
}

impl Default for ReadOptions<'_> {
    fn default() -> Self {
        Self::DEFAULT
    }
}
