//! An element's class, name, storey and property sets, as JSON.

use ifc_lite_core::{AttributeValue, DecodedEntity, IfcType};
use serde_json::{Map, Value, json};

use crate::model::{Model, references};

/// Complex properties nest, and places hold places. A file could have either in a cycle.
const MOST_PROPERTY_DEPTH: usize = 3;
const MOST_PLACE_DEPTH: usize = 100;

/// `problem` is what went wrong with its geometry.
pub(crate) fn of(
    model: &Model,
    element: &DecodedEntity,
    file_name: &str,
    problem: Option<String>,
) -> String {
    let own_type = model.types.get(&element.id).and_then(|&id| model.record(id).ok());
    let inherited = own_type.iter().flat_map(|own_type| references(own_type, 5));
    let mut all = Map::new();
    // The element's own values go over those of its type.
    for set in inherited.chain(model.property_sets.get(&element.id).into_iter().flatten().copied())
    {
        let Ok(set) = model.record(set) else { continue };
        let list = match set.ifc_type {
            IfcType::IfcPropertySet => 4,
            IfcType::IfcElementQuantity => 5,
            _ => continue,
        };
        if let Value::Object(known) =
            all.entry(set.get_string(2).unwrap_or_default()).or_insert(json!({}))
        {
            known.extend(properties(model, &references(&set, list), 1));
        }
    }
    let named = |name: &str| {
        let at = element.ifc_type.attribute_names().iter().position(|&own| own == name);
        at.and_then(|at| element.get(at)).map(value_of).filter(Value::is_string).unwrap_or_default()
    };
    let name_of =
        |record: Option<DecodedEntity>| record.and_then(|own| own.get(2).map(value_of)).into();
    let own = [
        ("class", element.ifc_type.name().into()),
        ("name", element.get_string(2).into()),
        ("description", named("Description")),
        ("long_name", named("LongName")),
        ("object_type", named("ObjectType")),
        ("predefined_type", named("PredefinedType")),
        ("tag", named("Tag")),
        ("type", name_of(own_type)),
        ("storey", name_of(storey_of(model, element.id))),
        ("file", file_name.into()),
        ("problem", problem.into()),
    ];
    let is_given = |(_, value): &(&str, Value)| !value.is_null() && value != "";
    all.extend(own.into_iter().filter(is_given).map(|(key, value)| (key.into(), value)));
    Value::Object(all).to_string()
}

/// Through the assemblies and the spaces that it is in.
fn storey_of(model: &Model, element: u32) -> Option<DecodedEntity> {
    let outer = |inner: &u32| model.places.get(inner).or(model.wholes.get(inner)).copied();
    let places = std::iter::successors(outer(&element), outer).take(MOST_PLACE_DEPTH);
    places
        .filter_map(|id| model.record(id).ok())
        .find(|place| place.ifc_type == IfcType::IfcBuildingStorey)
}

fn properties(model: &Model, ids: &[u32], depth: usize) -> Map<String, Value> {
    let entry = |property: DecodedEntity| {
        let at = |at: usize| property.get(at).map(value_of).unwrap_or_default();
        let nested = |at| {
            (depth < MOST_PROPERTY_DEPTH)
                .then(|| properties(model, &references(&property, at), depth + 1))
        };
        let value = match &property.ifc_type {
            IfcType::IfcComplexProperty => nested(3).into(),
            IfcType::IfcPhysicalComplexQuantity => nested(2).into(),
            IfcType::IfcPropertyBoundedValue => json!({"upper": at(2), "lower": at(3)}),
            IfcType::IfcPropertyTableValue => json!({"defining": at(2), "defined": at(3)}),
            kind if kind.is_subtype_of(IfcType::IfcPhysicalSimpleQuantity) => at(3),
            _ => at(2),
        };
        (property.get_string(0).unwrap_or_default().into(), value)
    };
    ids.iter().filter_map(|&id| model.record(id).ok()).map(entry).collect()
}

fn value_of(value: &AttributeValue) -> Value {
    match value {
        AttributeValue::String(text) | AttributeValue::Binary(text) => text.as_str().into(),
        AttributeValue::Integer(number) => (*number).into(),
        AttributeValue::Float(number) => (*number).into(),
        AttributeValue::Enum(word) => match word.trim_matches('.') {
            "T" => true.into(),
            "F" => false.into(),
            "U" => Value::Null,
            word => word.into(),
        },
        AttributeValue::List(values) => values.iter().map(value_of).collect(),
        AttributeValue::Typed { value, .. } => value_of(value),
        AttributeValue::EntityRef(_) | AttributeValue::Null | AttributeValue::Derived => {
            Value::Null
        }
    }
}
