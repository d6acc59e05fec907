//! BCF 2.1, the version that coordinators' tools all open: a topic and a viewpoint for each clash.

use std::io::{Cursor, Write};

use anyhow::Result;
use st3d_geometry::{Point, vec3};
use uuid::Uuid;
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

const DECLARATION: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n";
const VERSION: &str = "<Version VersionId=\"2.1\"><DetailedVersion>2.1</DetailedVersion></Version>";

/// The camera is so many metres from the clash, above it and to one side.
const CAMERA_DISTANCE: f64 = 3.0;

pub struct Clash {
    /// The two elements' GlobalIds.
    pub ids: [String; 2],
    pub location: Point,
    pub title: String,
    pub description: String,
}

/// XML 1.0 cannot hold most control characters, even escaped.
fn escaped(text: &str) -> String {
    let is_barred = |c: char| matches!(c, '\0'..='\x08' | '\x0B' | '\x0C' | '\x0E'..='\x1F' | '\u{FFFE}' | '\u{FFFF}');
    quick_xml::escape::escape(text.replace(is_barred, " ")).into()
}

/// `date` is as XML Schema spells it.
pub fn write(clashes: &[Clash], author: &str, date: &str) -> Result<Vec<u8>> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |name: &str, xml: &str| -> Result<()> {
        archive.start_file(name, SimpleFileOptions::default())?;
        Ok(archive.write_all([DECLARATION, xml, "\n"].concat().as_bytes())?)
    };
    add("bcf.version", VERSION)?;
    for (clash, index) in clashes.iter().zip(1..) {
        // A pair keeps its topic from one report to the next, so that importing that updates it.
        let [left, right] = &clash.ids;
        let topic = Uuid::new_v5(
            &Uuid::NAMESPACE_OID,
            format!("st3d {} {}", left.min(right), left.max(right)).as_bytes(),
        );
        let view = Uuid::new_v5(&topic, b"viewpoint");
        let [title, author, description] = [&*clash.title, author, &clash.description].map(escaped);
        let markup = format!(
            r#"<Markup>
  <Topic Guid="{topic}" TopicType="Clash" TopicStatus="Open">
    <Title>{title}</Title>
    <Index>{index}</Index>
    <CreationDate>{date}</CreationDate>
    <CreationAuthor>{author}</CreationAuthor>
    <Description>{description}</Description>
  </Topic>
  <Viewpoints Guid="{view}"><Viewpoint>viewpoint.bcfv</Viewpoint></Viewpoints>
</Markup>"#
        );
        add(&format!("{topic}/markup.bcf"), &markup)?;
        add(&format!("{topic}/viewpoint.bcfv"), &viewpoint(clash, view))?;
    }
    Ok(archive.finish()?.into_inner())
}

/// It shows the two elements alone, as the clash is most often behind a wall or a ceiling.
fn viewpoint(clash: &Clash, view: Uuid) -> String {
    let [left, right] = clash.ids.each_ref().map(|id| format!(r#"<Component IfcGuid="{id}"/>"#));
    // Of length 1, and square to each other.
    let (direction, up) = (vec3(-0.48, 0.64, -0.6), vec3(-0.36, 0.48, 0.8));
    let [eye, direction, up] = [clash.location - direction * CAMERA_DISTANCE, direction, up]
        .map(|Point { x, y, z }| format!("<X>{x}</X><Y>{y}</Y><Z>{z}</Z>"));
    format!(
        r#"<VisualizationInfo Guid="{view}">
  <Components>
    <Selection>{left}{right}</Selection>
    <Visibility DefaultVisibility="false"><Exceptions>{left}{right}</Exceptions></Visibility>
    <Coloring><Color Color="D02828">{left}</Color><Color Color="3B8BD0">{right}</Color></Coloring>
  </Components>
  <PerspectiveCamera>
    <CameraViewPoint>{eye}</CameraViewPoint>
    <CameraDirection>{direction}</CameraDirection>
    <CameraUpVector>{up}</CameraUpVector>
    <FieldOfView>60</FieldOfView>
  </PerspectiveCamera>
</VisualizationInfo>"#
    )
}
