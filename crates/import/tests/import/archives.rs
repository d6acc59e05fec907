//! Folders, gzip and zip.

use std::fs;
use std::io::{Cursor, Write};

use flate2::write::GzEncoder;
use st3d_import::*;
use zip::write::SimpleFileOptions;

use crate::support::*;
use crate::{gltf, tables};

const OBJ: &[u8] = b"v 0 0 0\nv 4 0 0\nv 0 4 0\nf 1 2 3\n";

pub fn gzip(content: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(content).unwrap();
    encoder.finish().unwrap()
}

pub fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in members {
        archive.start_file(name, SimpleFileOptions::default()).unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// Each source of a folder with these files: its name and its number of rows, or its path and its fault.
pub fn listing(files: &[(&str, &[u8])], extensions: &[&str], limit: u64) -> Vec<String> {
    let (folder, mut lines) = (tempfile::tempdir().unwrap(), Vec::new());
    files.iter().for_each(|(name, content)| fs::write(folder.path().join(name), content).unwrap());
    let extensions = &Extensions::new(&Vec::from_iter(extensions.iter().map(|&own| own.into())));
    for file in find(&[folder.path().into()], extensions).files {
        let outcome = for_each_source(
            &file,
            &Unpacking { extensions, limit, pass_over: &drop },
            &mut |label, source| {
                let loaded =
                    source.and_then(|own| Ok((try_load(&own, WITH_ATTRIBUTES, None)?, own.name)));
                lines.push(match loaded {
                    Ok((loaded, name)) => format!("{name} {}", loaded.objects.len()),
                    Err(error) => {
                        format!("{}: {error:#}", &label[folder.path().as_os_str().len() + 1..])
                    }
                });
                Ok(())
            },
        );
        outcome.unwrap();
    }
    lines
}

#[test]
fn a_folder_gives_its_meshes_or_else_all_that_is_known() {
    let (packed, table) = (gzip(OBJ), tables::CSV.as_bytes());
    let others: [(&str, &[u8]); 5] = [
        ("b.obj.gz", &packed),
        ("c.CSV", table),
        ("d.json", b"{\"by\": \"us\"}\n"),
        ("e.xml", b"<about/>"),
        ("f.txt", table),
    ];
    let all = [&[("a.obj", OBJ)], &others[..]].concat();
    assert_eq!(listing(&all, &[], 1000), ["a 1"]);
    assert_eq!(listing(&others, &[], 1000), ["b 1", "c 2"]);
    assert_eq!(listing(&all, &["gz", ".TXT", "obj"], 1000), ["a 1", "b 1", "f 2"]);
    // A model that is damaged is not metadata.
    assert!(
        listing(&[("a.json", b"{\"type\": \"City")], &[], 1000)[0].contains("invalid CityJSON")
    );
}

#[test]
fn an_archive_is_a_folder() {
    let (text, buffer) = gltf::linked_to("data/a.bin");
    let escaping = gltf::linked_to("../top.bin").0;
    let archive = zip(&[
        ("in/z.gltf", text.as_bytes()),
        ("in/data/a.bin", &buffer),
        ("in/bad.gltf", escaping.as_bytes()),
        ("top.bin", &buffer),
        ("__MACOSX/in/._z.gltf", b"\0\x05"),
        ("notes.csv", b"a,b"),
    ]);
    let lines = listing(&[("a.zip", &archive)], &[], 10_000);
    assert!(
        lines[0].starts_with("a.zip/in/bad.gltf: ") && lines[0].contains("own folder"),
        "{lines:?}"
    );
    assert_eq!(lines[1..], ["a/in/z 1"]);
    let joined = [gzip(b"1.5 2 3\n"), gzip(b"4 5 6\n")].concat();
    assert_eq!(
        listing(&[("a.zip", &zip(&[("b.xyz.gz", &joined)])), ("c.xyz.gz", b"1.5 2 3")], &[], 1000),
        ["a/b 2", "c 1"]
    );
}

#[test]
fn what_an_archive_expands_to_is_limited() {
    let (packed, length) = (gzip(OBJ), OBJ.len() as u64);
    let fault =
        |name: &str, content: &[u8], limit| listing(&[(name, content)], &[], limit).pop().unwrap();
    assert_eq!(fault("a.obj.gz", &packed, length), "a 1");
    assert!(fault("a.obj.gz", &packed, length - 1).contains("expands to more than 31 bytes"));
    assert!(
        fault("a.zip", &zip(&[("a.obj", OBJ), ("b.obj", OBJ)]), 2 * length - 1)
            .starts_with("a.zip/b.obj: it expands")
    );
    assert!(
        fault("a.obj.gz", &gzip(&gzip(&gzip(&packed))), 1000).contains("nested at most 3 deep")
    );
    assert!(fault("a.obj.gz", &packed[..packed.len() - 6], 1000).contains("cannot be unpacked"));
    assert!(fault("a.zip", &zip(&[("a.obj", OBJ)])[..50], 1000).contains("damaged or cut short"));
    assert!(fault("a.zip", &zip(&[("[Content_Types].xml", b"")]), 1000).contains("save it as CSV"));
    // This one goes through a temporary file.
    assert_eq!(
        fault("a.obj.gz", &gzip(&[&b"# a long remark\n".repeat(600_000), OBJ].concat()), 1 << 30),
        "a 1"
    );
}

#[test]
fn a_member_above_its_archive_is_not_hidden() {
    let archive = zip(&[("../a.obj", OBJ), (".b.obj", OBJ), ("c.obj", OBJ)]);
    assert_eq!(listing(&[("a.zip", &archive)], &[], 1000), ["a/../a 1", "a/c 1"]);
}
