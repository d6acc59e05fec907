//! An element's triangles.

use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use ifc_lite_core::{AttributeValue, DecodedEntity, IfcType};
use ifc_lite_geometry::{
    BoolFailureReason, GeometryRouter, RouterConfig, meshed_representations, orient_mesh_outward,
};
use st3d_geometry::{Mesh, MeshBuilder, vec3};

use crate::model::{Model, references};
use crate::sweeps;

/// ifc-lite gives single precision about an origin for each item, which is in double. So two parts
/// that meet would miss or cross each other by a micrometre. Rounding to this many steps in a metre
/// brings them together again, as models are drawn in rounder numbers than that.
const STEPS_IN_METRE: f64 = 1e5;

/// The names of representations that are a thing's own shape, best first. The last is no name.
const BODIES: [&str; 5] = ["Body", "Body-Fallback", "Facetation", "Surface", ""];

/// The others are such as its axis, its plan symbol, or the room that its door needs to open.
pub(crate) fn bodies(model: &Model, product: &DecodedEntity) -> Result<Vec<DecodedEntity>> {
    let Some(shape) = product.get_ref(6) else { return Ok(Vec::new()) };
    let all = references(&model.record(shape)?, 2).into_iter().map(|id| model.record(id));
    let all = all.collect::<Result<Vec<_>>>()?;
    let named = |name: &str| {
        let is_named =
            |own: &&DecodedEntity| own.get_string(1).unwrap_or_default().eq_ignore_ascii_case(name);
        Some(Vec::from_iter(all.iter().filter(is_named).cloned())).filter(|found| !found.is_empty())
    };
    // Some exporters make names up, and then only the type tells a solid.
    let solids = || {
        let is_known = |name: &str| ["Clearance", "Box", "Lighting", "Reference"].contains(&name);
        let is_solid = |own: &&DecodedEntity| {
            !is_known(own.get_string(1).unwrap_or_default())
                && own.get_string(2) != Some("MappedRepresentation")
        };
        meshed_representations(product, &all).filter(is_solid).cloned().collect()
    };
    Ok(BODIES.into_iter().find_map(named).unwrap_or_else(solids))
}

/// An error says what is missing from that which it has added.
pub(crate) fn add(model: &Model, element: &DecodedEntity, builder: &mut MeshBuilder) -> Result<()> {
    let (bodies, mut decoder) = (bodies(model, element)?, model.decoder());
    let Some(shape) = element.get_ref(6).filter(|_| !bodies.is_empty()) else { return Ok(()) };
    // The router would take every solid representation. It is shown a shape that has only these.
    let list = AttributeValue::List(
        bodies.iter().map(|body| AttributeValue::EntityRef(body.id)).collect(),
    );
    let attributes = vec![AttributeValue::Null, AttributeValue::Null, list];
    let narrowed = DecodedEntity::new(shape, IfcType::IfcProductDefinitionShape, attributes);
    decoder.inject_shared_cache(&[(shape, Arc::new(narrowed))].into_iter().collect());
    // A router of its own, or a shared item's fault would be reported for its first user only.
    let mut router = GeometryRouter::from_config(RouterConfig {
        unit_scale: model.metres_in_unit,
        rtc_offset: model.anchor,
        tessellation_quality: sweeps::QUALITY,
        local_frame: Some(true),
        ..RouterConfig::default()
    });
    let are_sweeps_sound =
        sweeps::substitute(&mut router, &bodies, &mut decoder, model.metres_in_unit);
    let mut openings = model.openings.get(&element.id).cloned().unwrap_or_default();
    openings.retain(|&opening| router.opening_requires_subtraction(opening, &mut decoder));
    let lost_opening = openings
        .iter()
        .find_map(|&opening| model.record(opening).and_then(|own| self::bodies(model, &own)).err());
    let items = if openings.is_empty() {
        router.process_element_with_submeshes(element, &mut decoder)?
    } else {
        let openings = [(element.id, openings)].into_iter().collect();
        router.process_element_with_submeshes_and_voids(element, &mut decoder, &openings)?
    };
    let mut own = MeshBuilder::default();
    items.sub_meshes.into_iter().try_for_each(|item| add_item(item.mesh, model, &mut own))?;
    let mesh = without_cracks(own.finish());
    builder.append(&mesh)?;

    let mut dropped: Vec<_> = router.take_unsupported_items().into_keys().collect();
    dropped.sort();
    ensure!(dropped.is_empty(), "no triangles could be made of its {}", dropped.join(", "));
    ensure!(!mesh.is_empty(), "its body came to no triangles");
    ensure!(are_sweeps_sound, "it is swept around a sharp bend, and comes out too thin near that");
    let mut failures =
        router.take_csg_failures().into_values().flatten().map(|failure| failure.reason);
    match (lost_opening, failures.find(|reason| !is_harmless(reason))) {
        (Some(error), _) => Err(error.context("an opening is not cut")),
        (_, Some(reason)) => bail!("a cut may be wrong: {reason}"),
        _ => Ok(()),
    }
}

/// A cut can leave a T-junction, which would cost a wall its interior. A hole is the model's own, and stays.
fn without_cracks(mesh: Mesh) -> Mesh {
    let closed = st3d_repair::close(&mesh, 2.0 / STEPS_IN_METRE).ok().flatten();
    closed.filter(|closed| (closed.area() - mesh.area()).abs() < 1e-5 * mesh.area()).unwrap_or(mesh)
}

/// These only say how a cut was made, or that it had nothing to remove.
fn is_harmless(reason: &BoolFailureReason) -> bool {
    matches!(reason, BoolFailureReason::NoBoundsOverlap | BoolFailureReason::CutterUnionUnavailable)
}

fn add_item(
    mut item: ifc_lite_geometry::Mesh,
    model: &Model,
    builder: &mut MeshBuilder,
) -> Result<()> {
    orient_mesh_outward(&mut item);
    let (first, (x, y, z)) = (builder.vertex_count() as u32, model.anchor);
    let origin = vec3(x, y, z) + item.origin.into();
    for &position in item.positions.as_chunks::<3>().0 {
        let point = origin + position.map(f64::from).into();
        // Adding zero makes -0 into 0.
        builder.vertex(point.map(|at| (at * STEPS_IN_METRE).round() / STEPS_IN_METRE + 0.0))?;
    }
    for corners in item.indices.as_chunks::<3>().0 {
        let corners = corners.map(|index| first.saturating_add(index));
        let [a, b, c] = corners.map(|corner| builder.vertices().get(corner as usize));
        if a.and(b).and(c).is_some() && a != b && b != c && c != a {
            builder.facet(corners)?;
        }
    }
    Ok(())
}
