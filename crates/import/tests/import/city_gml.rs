//! CityGML. Its areas are known by construction.

use serde_json::json;
use st3d_formats::{Notice, ReadOptions, Rows};

use crate::support::*;

fn polygon(id: &str, ring: &str) -> String {
    format!(
        r#"<gml:Polygon gml:id="{id}"><gml:exterior><gml:LinearRing><gml:posList>{ring}</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>"#
    )
}

fn model(members: &[String]) -> String {
    let members = String::from_iter(
        members.iter().map(|own| format!("<cityObjectMember>{own}</cityObjectMember>\n")),
    );
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<CityModel xmlns=\"http://www.opengis.net/citygml/2.0\">\n\
         <gml:boundedBy><gml:Envelope srsName=\"urn:ogc:def:crs:EPSG::7415\"/></gml:boundedBy>\n{members}</CityModel>"
    )
}

/// A cube of side 2, whose solid links to the polygons of its surfaces. It has a part with a hole in it.
fn house() -> String {
    let faces = [
        ("Ground", "0 0 0 0 2 0 2 2 0 2 0 0 0 0 0"),
        ("Roof", "0 0 2 2 0 2 2 2 2 0 2 2 0 0 2"),
        ("Wall", "0 0 0 2 0 0 2 0 2 0 0 2 0 0 0"),
        ("Wall", "2 0 0 2 2 0 2 2 2 2 0 2 2 0 0"),
        ("Wall", "2 2 0 0 2 0 0 2 2 2 2 2 2 2 0"),
        ("Wall", "0 2 0 0 0 0 0 0 2 0 2 2 0 2 0"),
    ];
    let links = String::from_iter(
        (0..6).map(|at| format!(r##"<gml:surfaceMember xlink:href="#p{at}"/>"##)),
    );
    let surfaces = String::from_iter(faces.iter().enumerate().map(|(at, (kind, ring))| {
        let polygon = polygon(&format!("p{at}"), ring);
        format!(
            r#"<bldg:boundedBy><bldg:{kind}Surface gml:id="s{at}"><bldg:lod2MultiSurface><gml:MultiSurface><gml:surfaceMember>{polygon}
            </gml:surfaceMember></gml:MultiSurface></bldg:lod2MultiSurface></bldg:{kind}Surface></bldg:boundedBy>"#
        )
    }));
    let footprint = polygon("f", faces[0].1);
    format!(
        r#"<bldg:Building gml:id="house"><gml:name>Caf&#233; &amp; bar</gml:name>
        <app:appearance><app:Appearance><app:theme>x</app:theme></app:Appearance></app:appearance>
        <gen:intAttribute name="flats"><gen:value>3</gen:value></gen:intAttribute>
        <genericAttribute><gen:StringAttribute><gen:name>zip</gen:name><gen:value>0123</gen:value></gen:StringAttribute></genericAttribute>
        <bldg:function>1000</bldg:function><bldg:function>2000</bldg:function><bldg:measuredHeight uom="m">2.5</bldg:measuredHeight>
        <bldg:lod0FootPrint><gml:MultiSurface><gml:surfaceMember>{footprint}</gml:surfaceMember></gml:MultiSurface></bldg:lod0FootPrint>
        <bldg:lod2Solid><gml:Solid><gml:exterior><gml:CompositeSurface>{links}</gml:CompositeSurface></gml:exterior></gml:Solid></bldg:lod2Solid>
        {surfaces}
        <bldg:consistsOfBuildingPart><bldg:BuildingPart><bldg:lod2MultiSurface><gml:Polygon>
          <gml:interior><gml:LinearRing><gml:pos>6 1 0</gml:pos><gml:pos>6 2 0</gml:pos><gml:pos>7 2 0</gml:pos><gml:pos>7 1 0</gml:pos></gml:LinearRing></gml:interior>
          <gml:exterior><gml:LinearRing><gml:coordinates>5,0,0 8,0,0 8,3,0 5,3,0 5,0,0</gml:coordinates></gml:LinearRing></gml:exterior>
        </gml:Polygon></bldg:lod2MultiSurface></bldg:BuildingPart></bldg:consistsOfBuildingPart>
        <bldg:address><Address><xalAddress><xAL:Locality><xAL:LocalityName>Delft</xAL:LocalityName></xAL:Locality></xalAddress></Address></bldg:address>
        </bldg:Building>"#
    )
}

/// Its template is the house's roof, turned over.
fn tree() -> String {
    r##"<veg:SolitaryVegetationObject gml:id="tree"><veg:lod1ImplicitRepresentation><ImplicitGeometry>
    <transformationMatrix>3 0 0 1 0 1 0 0 0 0 1 0 0 0 0 1</transformationMatrix>
    <relativeGMLGeometry><gml:OrientableSurface orientation="-"><gml:baseSurface xlink:href="#p1"/></gml:OrientableSurface></relativeGMLGeometry>
    <referencePoint><gml:Point><gml:pos>100 200 300</gml:pos></gml:Point></referencePoint>
    </ImplicitGeometry></veg:lod1ImplicitRepresentation></veg:SolitaryVegetationObject>"##.into()
}

pub fn town() -> String {
    let terrain = r#"<dem:ReliefFeature gml:id="relief"><dem:lod>1</dem:lod><dem:reliefComponent><dem:TINRelief gml:id="tin"><dem:lod>1</dem:lod>
        <dem:tin><gml:TriangulatedSurface><gml:trianglePatches><gml:Triangle><gml:exterior><gml:LinearRing>
        <gml:posList>0 0 0 10 0 0 0 10 0 0 0 0</gml:posList></gml:LinearRing></gml:exterior></gml:Triangle></gml:trianglePatches>
        </gml:TriangulatedSurface></dem:tin></dem:TINRelief></dem:reliefComponent></dem:ReliefFeature>"#;
    model(&[tree(), house(), terrain.into()])
}

fn listing(content: &str, rows: Rows, lod: Option<&str>) -> Vec<String> {
    let loaded =
        try_load(&source("xml", content), ReadOptions { rows, lod, ..WITH_ATTRIBUTES }, None)
            .unwrap();
    let line = |own: st3d_formats::Object| {
        format!(
            "{} {} {} {}",
            own.name.unwrap(),
            own.details.kind.unwrap(),
            own.details.parent.unwrap_or("-".into()),
            own.mesh.area()
        )
    };
    loaded.objects.into_iter().map(line).collect()
}

#[test]
fn features_levels_links_and_templates() {
    assert_eq!(
        listing(&town(), Rows::Objects, None),
        [
            "tree SolitaryVegetationObject - 12",
            "house Building - 24",
            "file/1 BuildingPart house 8",
            "relief ReliefFeature - 0",
            "tin TINRelief relief 50"
        ]
    );
    assert_eq!(listing(&town(), Rows::Objects, Some("0"))[1], "house Building - 4");
    assert_eq!(
        listing(&town(), Rows::Wholes, None)[1..],
        ["house Building - 32", "relief ReliefFeature - 50"]
    );
    assert_eq!(
        listing(&town(), Rows::Surfaces, None)[1..4],
        ["s0 GroundSurface house 4", "s1 RoofSurface house 4", "s2 WallSurface house 4"]
    );
    let loaded = load("gml", town());
    let tree = &loaded.objects[0].mesh;
    assert_eq!(
        (tree.srid(), tree.bounds().low.to_array(), tree.bounds().high.to_array()),
        (7415, [101.0, 200.0, 302.0], [107.0, 202.0, 302.0])
    );
    assert!(
        tree.facets().all(|[a, b, c]| (b - a).cross(c - a).z < 0.0) && loaded.notices.is_empty()
    );
    assert_eq!(
        loaded.attributes(1),
        json!({"name": "Café & bar", "flats": 3, "zip": "0123", "function": ["1000", "2000"], "measuredHeight": 2.5,
               "address": {"xalAddress": {"LocalityName": "Delft"}}})
    );
}

#[test]
fn versions_and_encodings_load_alike() {
    let (text, plain) = (town().replace("&#233;", "é"), load("gml", town()));
    let version_3 = text
        .replace("bldg:boundedBy", "boundary")
        .replace("consistsOfBuildingPart", "buildingPart");
    for content in [
        version_3
            .replace("CompositeSurface", "Shell")
            .replace("relativeGML", "relative")
            .replace("2.0", "3.0")
            .into_bytes(),
        text.replace("UTF-8", "ISO-8859-1").chars().map(|letter| letter as u8).collect(),
        utf16(&text.replace("UTF-8", "UTF-16")),
        format!(
            "\u{FEFF}{}",
            text.replace('\n', "\r\n").replace("Delft", "<![CDATA[Delft]]><!-- a town -->")
        )
        .into(),
    ] {
        assert_eq!(load("gml", content), plain);
    }
}

#[test]
fn what_is_left_behind_is_said() {
    let loaded = load(
        "gml",
        town()
            .replace("#p1\"/></gml:Ori", "other.gml#p1\"/></gml:Ori")
            .replace("EPSG::7415", "ETRS89_UTM32"),
    );
    assert!(loaded.objects[0].mesh.is_empty() && loaded.objects[1].mesh.srid() == 0);
    assert!(
        matches!(&loaded.notices[0], Notice::Incomplete { object, cause } if object == "tree" && cause.contains("other.gml#p1"))
    );
    assert_eq!(
        loaded.notices[1],
        Notice::ReferenceSystemLeft("urn:ogc:def:crs:ETRS89_UTM32".into())
    );
}

#[test]
fn faults_are_named_and_entities_are_not_expanded() {
    let town = town();
    let with_entity = town.replace(
        "<CityModel",
        "<!DOCTYPE CityModel [<!ENTITY own SYSTEM \"notes.txt\">]><CityModel",
    );
    assert_refused(
        "gml",
        with_entity.replace("Delft", "&own;"),
        "the entity \"own\" is not expanded",
    );
    assert_refused(
        "gml",
        &town[..town.find("<dem:tin>").unwrap()],
        "cut short within \"TINRelief\"",
    );
    assert_refused(
        "gml",
        town.replace("100 200 300", "100 200"),
        "line 7: 2 numbers do not make points",
    );
    assert_refused("gml", town.replace("100 200 300", "100,5 200 300"), "has a comma");
    assert_refused("gml", town.replace("100 200 300", "NaN 200 300"), "not a finite number");
    assert_refused(
        "gml",
        town.replace("<gml:posList>", "<gml:posList srsDimension=\"2\">"),
        "no Z coordinate",
    );
    assert_refused("gml", model(&["<a>".repeat(100_000)]), "nested at most 100 deep");
    // Each level links twice to the next, and the last to itself or to nothing.
    let level = |at: usize, next: usize| {
        let link = format!(r##"<gml:surfaceMember xlink:href="#m{next}"/>"##);
        format!(
            r#"<gml:surfaceMember><gml:CompositeSurface gml:id="m{at}">{link}{link}</gml:CompositeSurface></gml:surfaceMember>"#
        )
    };
    let doubling =
        String::from_iter((0..40).map(|at| level(at, at + 1))) + r#"<gml:Shell gml:id="m40"/>"#;
    for levels in [level(0, 0), doubling] {
        assert_refused(
            "gml",
            model(&[format!("<Building><lod2MultiSurface>{levels}</lod2MultiSurface></Building>")]),
            "the xlinks form a cycle, or repeat",
        );
    }
}

#[test]
fn links_to_a_thematic_surface_count_as_repeats() {
    let padded = polygon("p", &format!("0 0 0{}2 0 0 0 2 0", " ".repeat(64_000)));
    let building = |links: usize| {
        let links = r##"<boundary xlink:href="#wall"/>"##.repeat(links);
        model(&[format!(
            r#"<Building><boundary><WallSurface gml:id="wall"><lod2MultiSurface>{padded}</lod2MultiSurface></WallSurface></boundary>{links}</Building>"#
        )])
    };
    assert_eq!(load("gml", building(2)).objects.len(), 1);
    assert_refused("gml", building(3000), "the xlinks form a cycle, or repeat");
}
