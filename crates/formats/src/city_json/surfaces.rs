//! One object for each semantic surface, such as a roof, and one for the faces that have none.

use foldhash::HashMap;
use serde::Deserialize;
use serde_json::Value;
use serde_json::value::RawValue;

use super::city::City;
use super::geometry::{Parts, Placed, Surfaces};
use super::repeats::{Kind, place_key};
use super::wholes::{Attributes, Member, Whole, attributes_in, wanted_text};
use crate::error::{Parsed, refuse};
use crate::numbers::whole_index;
use crate::{Details, Object, Sink, json};

#[derive(Default, Deserialize)]
#[serde(default)]
struct Semantics<'a> {
    #[serde(borrow)]
    surfaces: Vec<&'a RawValue>,
    /// Nested as the boundaries are, down to faces. A null may stand for any list.
    values: Value,
}

pub(super) fn read(city: &City, whole: &Whole, vertices: &[[f64; 3]], sink: Sink) -> Parsed<()> {
    for member in whole.shown(city) {
        let mut geometries: Vec<_> =
            city.geometries(member.object, vertices).collect::<Parsed<_>>()?;
        // A solid often repeats the surfaces without their meaning, and then it is the one to go.
        geometries.sort_by_key(|placed| placed.geometry.semantics.is_none());
        let (mut first_with, mut plain, mut number) = (HashMap::default(), Parts::default(), 0);
        for (at, placed) in geometries.iter().enumerate() {
            let (semantics, (kind, faces)) = (semantics_of(placed)?, placed.geometry.parts()?);
            let mut by_surface = vec![Surfaces::new(); semantics.surfaces.len() + 1];
            let values = values_by_face(placed, &semantics.values)?;
            for (face, surface) in faces.into_iter().flatten().zip(values) {
                if surface.is_some_and(|surface| surface >= semantics.surfaces.len()) {
                    refuse!(Value, "a face has a semantic surface that does not exist");
                } else if *first_with.entry(corners(placed, &face)?).or_insert(at) == at {
                    by_surface[surface.unwrap_or(semantics.surfaces.len())].push(face);
                }
            }
            plain.add_parts(placed, kind, Vec::from_iter(by_surface.pop()))?;
            for (faces, surface) in by_surface.into_iter().zip(semantics.surfaces) {
                let mut parts = Parts::default();
                parts.add_parts(placed, Kind::Surfaces, vec![faces])?;
                number += 1;
                emit(city, whole, member, Some((number, surface)), parts, sink)?;
            }
        }
        emit(city, whole, member, None, plain, sink)?;
    }
    Ok(())
}

fn semantics_of<'a>(placed: &Placed<'a>) -> Parsed<Semantics<'a>> {
    let text = placed.geometry.semantics.map_or("{}", RawValue::get);
    serde_json::from_str(text).map_err(|error| json::fault(&error))
}

/// Each face's semantic surface, and then `None` without end.
fn values_by_face(placed: &Placed, values: &Value) -> Parsed<impl Iterator<Item = Option<usize>>> {
    fn collect(boundaries: &Value, values: &Value, depth: usize, found: &mut Vec<Option<usize>>) {
        if depth == 0 {
            return found.push(values.as_u64().map(|surface| surface as usize));
        }
        for (at, inner) in boundaries.as_array().into_iter().flatten().enumerate() {
            collect(inner, &values[at], depth - 1, found);
        }
    }

    let mut found = Vec::new();
    let depth = match placed.geometry.kind.as_str() {
        "MultiSurface" | "CompositeSurface" => 1,
        "Solid" => 2,
        "MultiSolid" | "CompositeSolid" => 3,
        _ => 0,
    };
    if depth > 0 && !values.is_null() {
        collect(&placed.geometry.boundaries()?, values, depth, &mut found);
    }
    Ok(found.into_iter().chain(std::iter::repeat(None)))
}

/// The places of a face's corners, in an order that does not depend on theirs.
fn corners(placed: &Placed, face: &[Vec<f64>]) -> Parsed<Vec<[u64; 3]>> {
    let place = |&index: &f64| {
        let stored = placed.vertices[whole_index(index, placed.vertices.len())? as usize];
        Ok(place_key((placed.place)(stored)))
    };
    let mut corners: Vec<_> = face.iter().flatten().map(place).collect::<Parsed<_>>()?;
    corners.sort_unstable();
    corners.dedup();
    Ok(corners)
}

/// `surface` has its number within the member. It inherits the attributes of that and of the whole.
fn emit(
    city: &City,
    whole: &Whole,
    member: &Member,
    surface: Option<(usize, &RawValue)>,
    parts: Parts,
    sink: Sink,
) -> Parsed<()> {
    let mesh = city.finish(parts)?;
    if mesh.is_empty() {
        return Ok(());
    }
    let mut own = attributes_in(surface.map(|(_, raw)| raw));
    let mut take =
        |key| own.remove(key).and_then(|raw| serde_json::from_str::<String>(raw.get()).ok());
    let (kind, id, _, _) = (take("type"), take("id"), take("parent"), take("children"));
    let name = match surface {
        Some((number, _)) => id.unwrap_or_else(|| format!("{}/{number}", member.name)),
        None => member.name.into(),
    };
    let inherited = [&whole.members[0], member].map(|from| attributes_in(from.object.attributes()));
    let mut attributes = Attributes::new();
    attributes.extend(inherited.into_iter().flatten().chain(own));
    let details = Details {
        kind: kind.or_else(|| member.object.kind()),
        parent: Some(whole.name.into()),
        attributes: wanted_text(&attributes, city),
    };
    sink(Object { name: Some(name), mesh, details })
}
