//! A feature's other properties as JSON: the standard's, generic ones, and those of extensions.

use serde_json::{Map, Number, Value};

use super::xml::Element;

/// The standard's numbers that have no unit. Others may be codes, whose zeros count.
const NUMBERS: [&str; 6] = [
    "storeysAboveGround",
    "storeysBelowGround",
    "yearOfConstruction",
    "yearOfDemolition",
    "measuredHeight",
    "lod",
];

/// A name that comes again gets a list.
pub(super) fn add(property: &Element, attributes: &mut Map<String, Value>) {
    let Some((name, value)) = entry(property).filter(|(_, value)| !value.is_null()) else { return };
    match attributes.get_mut(name) {
        Some(Value::Array(values)) => values.push(value),
        Some(first) => *first = Value::Array(vec![first.take(), value]),
        None => _ = attributes.insert(name.into(), value),
    }
}

fn entry(property: &Element) -> Option<(&str, Value)> {
    // Version 3 wraps a generic attribute, and has its name as an element.
    let generic =
        if property.name == "genericAttribute" { property.children.first()? } else { property };
    let name = generic.attribute("name").or(generic.child("name").map(|name| name.text.trim()));
    let kind = generic.name.to_ascii_lowercase();
    Some(match (name, generic.child("value")) {
        (Some(name), Some(value)) if kind.ends_with("attribute") => {
            let is_number =
                ["int", "double", "measure"].iter().any(|start| kind.starts_with(start));
            (name, scalar(value, is_number))
        }
        (Some(name), None) if kind == "genericattributeset" => {
            (name, members(generic.children.iter().filter(|child| child.name != "name")))
        }
        _ => (&property.name, value_of(property)),
    })
}

fn value_of(property: &Element) -> Value {
    match &property.children[..] {
        [] if property.text.trim().is_empty() => property.attribute("href").into(),
        [] => scalar(property, NUMBERS.contains(&&*property.name)),
        // An object's element says only what type the property has.
        [object] if object.name.starts_with(char::is_uppercase) && !object.children.is_empty() => {
            value_of(object)
        }
        children => members(children),
    }
}

fn members<'a>(children: impl IntoIterator<Item = &'a std::rc::Rc<Element>>) -> Value {
    let mut members = Map::new();
    children.into_iter().for_each(|child| add(child, &mut members));
    if members.is_empty() { Value::Null } else { members.into() }
}

fn scalar(element: &Element, is_number: bool) -> Value {
    let text = element.text.trim();
    let number = || text.parse::<Number>().ok().or_else(|| Number::from_f64(text.parse().ok()?));
    let is_number = is_number || element.attribute("uom").is_some();
    is_number.then(number).flatten().map_or_else(|| text.into(), Value::Number)
}
