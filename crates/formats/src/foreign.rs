//! Names for files that no reader here takes, so that a refusal can say what it was given.

const COMPRESSED: &str = "it is compressed; unpack it first, or use st3d load";

const BY_START: [(&[u8], &str); 24] = [
    (b"\x1F\x8B", COMPRESSED),
    (b"PK\x03\x04", COMPRESSED),
    (b"BZh", "it is compressed with bzip2; unpack it first"),
    (b"\xFD7zXZ", "it is compressed with xz; unpack it first"),
    (b"\x28\xB5\x2F\xFD", "it is compressed with Zstandard; unpack it first"),
    (b"7z\xBC\xAF", "it is a 7-Zip archive; unpack it first"),
    (b"Rar!\x1A", "it is a RAR archive; unpack it first"),
    (b"DRACO", "Draco compression is read only within glTF, by st3d load"),
    (b"LASF", "it is LAS or LAZ, which only st3d load reads"),
    (b"ASTM-E57", "it is E57, which is not read; export LAS or LAZ"),
    (b"# .PCD", "it is PCD, which is not read; export PLY or LAS"),
    (b"Kaydara FBX", "it is FBX, which is not read; export glTF"),
    (b"; FBX", "it is FBX, which is not read; export glTF"),
    (b"BLENDER", "it is a Blender file, which is not read; export glTF"),
    (b"PXR-USDC", "it is USD, which is not read; export glTF"),
    (b"#usda", "it is USD, which is not read; export glTF"),
    (b"#VRML", "it is VRML, which is not read; export glTF"),
    (b"# vtk DataFile", "it is VTK, which is not read; export PLY"),
    (b"b3dm", "it is a tile of 3D Tiles, which is not read; extract its GLB"),
    (b"3D Geometry File", "it is a Rhino file, which is not read; export OBJ"),
    (b"AC10", "it is DWG, which is not read; export IFC or OBJ"),
    (b"\xD0\xCF\x11\xE0", "it is a Revit or old Office file, which is not read; export IFC or CSV"),
    (b"SQLite format 3", "it is SQLite or a GeoPackage; load it into PostGIS, and cast"),
    (b"\0\0\x27\x0A", "it is a shapefile; load it into PostGIS, and cast"),
];

/// A text's first character, and a word near its start. The first that fits counts.
const BY_WORD: [(u8, &str, &str); 13] = [
    (b'I', "'IFC", "it is IFC, which only st3d load reads"),
    (b'I', "ISO-10303-21", "it is a STEP model and not IFC; export OBJ or STL"),
    (b'<', "CityModel", "it is CityGML, which only st3d load reads"),
    (b'<', "<COLLADA", "it is COLLADA, which is not read; export glTF"),
    (b'<', "ifcXML", "it is ifcXML, which is not read; export plain IFC"),
    (b'<', "<kml", "it is KML, which is not read"),
    (b'<', "<X3D", "it is X3D, which is not read; export glTF"),
    (b'<', "<?xml", "it is XML, and not CityGML"),
    (b'{', "\"FeatureCollection\"", "it is GeoJSON; load it into PostGIS, and cast"),
    (b'{', "\"Feature\"", "it is GeoJSON; load it into PostGIS, and cast"),
    (b'{', "\"geometricError\"", "it is a tileset of 3D Tiles; load its GLB files"),
    (b'0', "SECTION", "it is DXF, which is not read; export OBJ"),
    (b'v', "git-lfs", "it is only a pointer of Git LFS; fetch the file itself"),
];

/// Why it is refused, if its first bytes tell.
pub(crate) fn by_magic(content: &[u8]) -> Option<&'static str> {
    let is_tar = content.get(257..263).is_some_and(|word| matches!(word, b"ustar\0" | b"ustar "));
    let known = BY_START.iter().find(|(start, _)| content.starts_with(start));
    known.map(|known| known.1).or(is_tar.then_some("it is a tar archive; unpack it first"))
}

/// The same for a text.
pub(crate) fn by_words(text: &[u8]) -> Option<&'static str> {
    let head = text[..text.len().min(1 << 16)].trim_ascii_start();
    let fits = |&&(first, word, _): &&(u8, &str, &str)| {
        head.first() == Some(&first) && memchr::memmem::find(head, word.as_bytes()).is_some()
    };
    BY_WORD.iter().find(fits).map(|known| known.2)
}
