//! Which products get a row, and which share one.

use anyhow::Result;
use foldhash::HashMap;
use ifc_lite_core::{DecodedEntity, IfcType};
use st3d_formats::Rows;

use crate::model::{Model, global_id};
use crate::shape;

/// What has a shape and is no thing, and so would clash with everything.
#[derive(Clone, Copy, Default)]
pub struct Included {
    pub spaces: bool,
    pub openings: bool,
}

pub(crate) struct Row {
    /// The first gives the name and the attributes.
    pub elements: Vec<DecodedEntity>,
    /// The GlobalId of the element that it is a part of, or an opening in.
    pub parent: Option<String>,
}

fn is_taken(model: &Model, product: &DecodedEntity, included: Included) -> bool {
    use IfcType::{
        IfcAnnotation, IfcElement, IfcExternalSpatialElement, IfcFeatureElementSubtraction,
        IfcPort, IfcPositioningElement, IfcSpace, IfcSpatialZone, IfcStructuralActivity,
        IfcStructuralItem, IfcVirtualElement,
    };
    let is_any = |classes: &[IfcType]| {
        classes.iter().any(|class| product.ifc_type.is_subtype_of(class.clone()))
    };
    if is_any(&[IfcSpace, IfcSpatialZone, IfcExternalSpatialElement, IfcVirtualElement]) {
        included.spaces
    } else if is_any(&[IfcFeatureElementSubtraction]) {
        included.openings
    } else if is_any(&[
        IfcAnnotation,
        IfcPort,
        IfcPositioningElement,
        IfcStructuralActivity,
        IfcStructuralItem,
    ]) {
        false
    } else {
        // A site is a row only if it has a terrain.
        is_any(&[IfcElement])
            || !shape::bodies(model, product).is_ok_and(|bodies| bodies.is_empty())
    }
}

/// In the order of the file.
pub(crate) fn rows(model: &Model, included: Included, wanted: Rows) -> Result<Vec<Row>> {
    let mut taken =
        model.products.iter().map(|&id| model.record(id)).collect::<Result<Vec<_>>>()?;
    taken.retain(|product| is_taken(model, product, included));
    let numbers: HashMap<u32, usize> =
        taken.iter().enumerate().map(|(at, own)| (own.id, at)).collect();
    let element = |id: Option<&u32>| {
        numbers
            .get(id?)
            .copied()
            .filter(|&at| taken[at].ifc_type.is_subtype_of(IfcType::IfcElement))
    };
    let whole_of = |at: usize| element(model.wholes.get(&taken[at].id));
    let row = |at: usize| {
        let parent = whole_of(at).or_else(|| element(model.places.get(&taken[at].id)));
        Row {
            elements: vec![taken[at].clone()],
            parent: parent.map(|parent| global_id(&taken[parent])),
        }
    };
    if wanted != Rows::Wholes {
        return Ok((0..taken.len()).map(row).collect());
    }
    // In a cycle of assemblies, each stays on its own.
    const MOST_LEVELS: usize = 100;
    let outermost = |at: usize| {
        let ancestors = std::iter::successors(Some(at), |&inner| whole_of(inner)).take(MOST_LEVELS);
        ancestors.last().filter(|&last| whole_of(last).is_none()).unwrap_or(at)
    };
    let mut rows: Vec<_> =
        (0..taken.len()).map(|at| (outermost(at) == at).then(|| row(at))).collect();
    for (at, part) in taken.iter().enumerate() {
        if let Some(whole) =
            rows[outermost(at)].as_mut().filter(|whole| whole.elements[0].id != part.id)
        {
            whole.elements.push(part.clone());
        }
    }
    Ok(rows.into_iter().flatten().collect())
}
