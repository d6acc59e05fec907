//! One pass over the file: where each record is, the products, their relations and the units.

use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use foldhash::HashMap;
use ifc_lite_core::{
    AttributeValue, DecodedEntity, EntityDecoder, EntityIndex, EntityScanner, IfcType,
    extract_length_unit_scale, extract_plane_angle_to_radians, ifc_type_from_keyword,
};
use ifc_lite_geometry::{GeometryRouter, propagate_voids_via_aggregates};

/// From a record's number to those of others.
pub(crate) type Related = HashMap<u32, Vec<u32>>;

#[derive(Default)]
pub(crate) struct Model<'a> {
    content: &'a [u8],
    index: Arc<EntityIndex>,
    pub products: Vec<u32>,
    parts: Related,
    /// What a product is a part of.
    pub wholes: HashMap<u32, u32>,
    /// The storey, space or the like that holds an element, or the element that has an opening.
    pub places: HashMap<u32, u32>,
    pub types: HashMap<u32, u32>,
    pub property_sets: Related,
    pub openings: Related,
    /// The name of the map that the model is placed on, if it is.
    pub map_system: Option<String>,
    pub metres_in_unit: f64,
    radians_in_unit: f64,
    /// A point near the model, if that is far from the origin.
    pub anchor: (f64, f64, f64),
}

pub(crate) fn global_id(product: &DecodedEntity) -> String {
    product
        .get_string(0)
        .filter(|id| !id.is_empty())
        .map_or_else(|| format!("#{}", product.id), String::from)
}

/// The records that an attribute refers to, be it one or a list.
pub(crate) fn references(entity: &DecodedEntity, attribute: usize) -> Vec<u32> {
    let value = match entity.get(attribute) {
        Some(AttributeValue::Typed { value, .. }) => Some(&**value),
        value => value,
    };
    let values = value.map(|value| value.as_list().unwrap_or(std::slice::from_ref(value)));
    values.unwrap_or_default().iter().filter_map(AttributeValue::as_entity_ref).collect()
}

impl<'a> Model<'a> {
    pub fn of(content: &'a [u8]) -> Result<Self> {
        let line_of =
            |position: usize| 1 + content[..position].iter().filter(|&&byte| byte == b'\n').count();
        let (mut model, mut index, mut project) =
            (Self { content, ..Self::default() }, EntityIndex::default(), None);
        let (mut scanner, decoder, mut kinds) =
            (EntityScanner::new(content), EntityDecoder::new(content), HashMap::default());
        let (mut has_conversion, mut system, mut last_end) = (false, None, 0);
        while let Some((id, keyword, start, end)) = scanner.next_entity() {
            ensure!(
                index.insert(id, (start, end)).is_none(),
                "#{id} comes again at line {}",
                line_of(start)
            );
            last_end = end;
            let (kind, is_product) = kinds.entry(keyword).or_insert_with(|| {
                let kind = ifc_type_from_keyword(keyword);
                let is_product = kind.is_subtype_of(IfcType::IfcProduct);
                (kind, is_product)
            });
            let decoded = || {
                decoder.decode_at_uncached(start, end).ok().with_context(|| {
                    format!("the record at line {} cannot be read", line_of(start))
                })
            };
            match kind {
                _ if *is_product => model.products.push(id),
                IfcType::IfcProject => project = project.or(Some(id)),
                IfcType::IfcMapConversion
                | IfcType::IfcMapConversionScaled
                | IfcType::IfcRigidOperation => has_conversion = true,
                // IFC 2x3 has no class for it, and uses a property set.
                IfcType::IfcPropertySet => {
                    has_conversion |= holds(&content[start..end], b"ePSet_MapConversion")
                }
                IfcType::IfcProjectedCRS => system = decoded()?.get_string(0).map(String::from),
                IfcType::IfcRelAggregates
                | IfcType::IfcRelVoidsElement
                | IfcType::IfcRelContainedInSpatialStructure
                | IfcType::IfcRelDefinesByType
                | IfcType::IfcRelDefinesByProperties => model.relate(&decoded()?),
                // A class that no schema has, in the form of a product, would be an element that is lost.
                IfcType::Unknown(_) if decoded().is_ok_and(|own| is_like_product(&own)) => {
                    model.products.push(id)
                }
                _ => {}
            }
        }
        let has_end = holds(&content[last_end..], b"END-ISO-10303-21");
        if let Some(start) = scanner.malformed_record_start().filter(|_| has_end) {
            bail!("the record at line {} cannot be read", line_of(start));
        }
        ensure!(
            has_end,
            "it is cut short, or has a quote that never closes, after line {}",
            line_of(last_end)
        );
        ensure!(scanner.skipped_oversized_ids() == 0, "a record's number is above {}", u32::MAX);
        model.index = Arc::new(index);
        model.map_system =
            has_conversion.then(|| format!("{:?}", system.unwrap_or("a map".into())));
        model.measure(project.context("it has no IfcProject, and so no units")?)?;
        Ok(model)
    }

    fn relate(&mut self, relation: &DecodedEntity) {
        let (firsts, seconds) = (references(relation, 4), references(relation, 5));
        for &first in &firsts {
            match relation.ifc_type {
                IfcType::IfcRelAggregates => {
                    self.parts.entry(first).or_default().extend(&seconds);
                    self.wholes.extend(seconds.iter().map(|&part| (part, first)));
                }
                IfcType::IfcRelVoidsElement => {
                    self.openings.entry(first).or_default().extend(&seconds);
                    self.places.extend(seconds.iter().map(|&opening| (opening, first)));
                }
                IfcType::IfcRelDefinesByProperties => {
                    self.property_sets.entry(first).or_default().extend(&seconds)
                }
                IfcType::IfcRelDefinesByType => {
                    self.types.extend(seconds.first().map(|&own| (first, own)))
                }
                _ => self.places.extend(seconds.first().map(|&place| (first, place))),
            }
        }
    }

    fn measure(&mut self, project: u32) -> Result<()> {
        let mut decoder = EntityDecoder::with_arc_index(self.content, self.index.clone());
        self.metres_in_unit =
            extract_length_unit_scale(&mut decoder, project).context("its unit of length")?;
        self.radians_in_unit =
            extract_plane_angle_to_radians(&mut decoder, project).context("its unit of angle")?;
        let verdict = GeometryRouter::with_scale(self.metres_in_unit)
            .detect_rtc_offset_for_file(self.content, &mut self.decoder());
        self.anchor = verdict.map(|verdict| verdict.offset()).unwrap_or_default();
        // An opening in a wall also goes through the wall's parts.
        let mut openings = self.openings.drain().collect();
        propagate_voids_via_aggregates(&mut openings, &self.parts.clone().into_iter().collect());
        self.openings.extend(openings);
        Ok(())
    }

    /// It keeps all that it has decoded, and so should not live long.
    pub fn decoder(&self) -> EntityDecoder<'a> {
        let mut decoder =
            EntityDecoder::with_arc_index(self.content, self.index.clone()).with_strict_reals();
        decoder.seed_unit_scales(self.metres_in_unit, self.radians_in_unit);
        decoder
    }

    pub fn record(&self, id: u32) -> Result<DecodedEntity> {
        self.decoder()
            .decode_by_id(id)
            .ok()
            .with_context(|| format!("#{id} is missing, or cannot be read"))
    }
}

fn holds(text: &[u8], word: &[u8]) -> bool {
    text.windows(word.len()).any(|part| part.eq_ignore_ascii_case(word))
}

/// It has a GlobalId, a placement and a shape.
fn is_like_product(record: &DecodedEntity) -> bool {
    record.get_string(0).is_some_and(|id| id.len() == 22)
        && record.get_ref(5).and(record.get_ref(6)).is_some()
}
