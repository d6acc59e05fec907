//! CityGML 1, 2 and 3, one member of the city model at a time.
//!
//! CityJSON encodes the same model. Each member is put into that form, so that one reader chooses
//! levels of detail, drops repeated faces and makes wholes and surfaces for both.

mod attributes;
mod features;
mod geometry;
mod links;
mod xml;

use anyhow::Result;
use st3d_formats::city_json::Reader;
use st3d_formats::{ReadError, ReadOptions};

use crate::output::{Output, through_sink};
use crate::source::Source;
use features::Features;
use links::{ForeignLinks, Links};
use xml::{Element, Members};

pub(crate) fn read(source: &Source, options: ReadOptions, output: &mut dyn Output) -> Result<()> {
    let (mut members, mut reader) = (Members::of(&source.content)?, Reader::new(options));
    let (foreign, mut model_system, mut unnamed) = (ForeignLinks::of(&source.content), None, 0);
    let as_gml = |error| ReadError { format: "CityGML", ..error };
    let mut is_empty = true;
    while let Some(member) = members.next()? {
        if member.name == "boundedBy" {
            model_system = system_in(&member).map(String::from);
        } else if is_city_member(&member) {
            let links = Links::new(&member, &foreign);
            let mut features = Features::new(&links, options, &source.name, &mut unnamed);
            member.children.iter().try_for_each(|feature| features.add(feature, None))?;
            let text = features.into_city_json(system_in(&member).or(model_system.as_deref()));
            through_sink(output, |sink| reader.read(text.as_bytes(), sink).map_err(as_gml))?;
            is_empty = false;
        }
    }
    Ok(if is_empty { Ok(()) } else { reader.finish().map_err(as_gml) }?)
}

/// Web services wrap city objects in members of other names.
fn is_city_member(member: &Element) -> bool {
    ["cityObjectMember", "featureMember", "featureMembers", "member"].contains(&&*member.name)
}

/// The first that is named. That of a template or an address may be another than the object's.
fn system_in(element: &Element) -> Option<&str> {
    let is_own = !element.name.starts_with("relative") && element.name != "address";
    let within = || element.children.iter().find_map(|child| system_in(child));
    is_own
        .then(|| element.attribute("srsName").or_else(within))
        .flatten()
        .filter(|name| !name.is_empty())
}
