//! LAS and LAZ. The server's tests compare with laspy.

use std::io::Cursor;

use las::point::{Classification, Format};
use las::{Builder, Point, Vlr, Writer};
use serde_json::json;
use st3d_formats::Notice;

use crate::support::*;

fn record(user: &str, record_id: u16, data: Vec<u8>) -> Vlr {
    Vlr { user_id: user.into(), record_id, description: String::new(), data }
}

/// Three points, each with one extra number: a signed 16-bit integer in halves.
pub fn scan(is_compressed: bool, system: Vlr) -> Vec<u8> {
    let mut extra = vec![0; 192];
    (extra[2], extra[3]) = (4, 8);
    extra[4..9].copy_from_slice(b"range");
    extra[112..120].copy_from_slice(&0.5f64.to_le_bytes());
    let mut builder = Builder::from((1, 4));
    builder.point_format = Format { is_compressed, extra_bytes: 2, ..Format::new(1).unwrap() };
    builder.vlrs = vec![system, record("LASF_Spec", 4, extra)];
    let mut writer = Writer::new(Cursor::new(Vec::new()), builder.into_header().unwrap()).unwrap();
    for at in 0..3 {
        let (classification, extra_bytes) = (Classification::Building, i16::to_le_bytes(-3).into());
        let (x, gps_time) = (at.into(), Some(7.25));
        writer
            .write_point(Point {
                x,
                y: 2.0,
                z: -1.0,
                intensity: 9,
                is_withheld: true,
                classification,
                gps_time,
                extra_bytes,
                ..Point::default()
            })
            .unwrap();
    }
    writer.into_inner().unwrap().into_inner()
}

pub fn in_wkt(text: &str) -> Vlr {
    record("LASF_Projection", 2112, text.into())
}

#[test]
fn points_have_their_fields_and_their_system() {
    let projected =
        r#"PROJCS["RD, ID[",GEOGCS["A",AUTHORITY["EPSG","4289"]],AUTHORITY["EPSG","28992"]]"#;
    let loaded = load("laz", scan(true, in_wkt(projected)));
    assert_eq!(loaded, load("las", scan(false, in_wkt(projected))));
    assert_eq!(loaded.points(), [0.0, 1.0, 2.0].map(|x| [x, 2.0, -1.0]));
    assert_eq!(
        (loaded.objects[0].mesh.srid(), loaded.objects[0].details.kind.as_deref()),
        (28992, Some("building"))
    );
    assert_eq!(
        loaded.attributes(2),
        json!({"classification": 6, "intensity": 9, "return_number": 0, "number_of_returns": 0, "user_data": 0,
               "point_source_id": 0, "withheld": 1, "scan_angle": 0, "gps_time": 7.25, "range": -1.5})
    );
    let compound = load("las", scan(false, in_wkt(&format!("COMPD_CS[\"RD + NAP\",{projected}]"))));
    assert_eq!(
        (compound.objects[0].mesh.srid(), compound.notices),
        (0, vec![Notice::ReferenceSystemLeft("RD + NAP".into())])
    );
    let keys = [1, 1, 0, 1, 3072, 0, 1, 2056].map(u16::to_le_bytes).concat();
    assert_eq!(
        load("las", scan(false, record("LASF_Projection", 34735, keys))).objects[0].mesh.srid(),
        2056
    );
}

#[test]
fn a_scan_that_is_cut_short_is_refused() {
    for is_compressed in [false, true] {
        let whole = scan(is_compressed, in_wkt(""));
        assert_refused("las", &whole[..whole.len() - 30], "cut short");
        assert_refused("las", &whole[..100], "invalid LAS header");
    }
}
