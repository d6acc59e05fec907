//! The swept solids that ifc-lite lacks, or makes too coarsely for a clash report.

mod extrusion;
mod loft;
mod outline;
mod pipe;

use foldhash::{HashMap, HashSet};
use ifc_lite_core::{DecodedEntity, EntityDecoder, IfcSchema, IfcType};
use ifc_lite_geometry::{
    ExtrudedAreaSolidProcessor, GeometryProcessor, GeometryRouter, Mesh, SweptDiskSolidProcessor,
    TessellationQuality,
};

use crate::model::references;
use pipe::Path;

pub(crate) const QUALITY: TessellationQuality = TessellationQuality::High;

/// Gives the solids that were made here, and leaves the others of their class to ifc-lite's processor.
struct Substitute<P> {
    made: HashMap<u32, Mesh>,
    usual: P,
}

impl<P: GeometryProcessor> GeometryProcessor for Substitute<P> {
    fn process(
        &self,
        solid: &DecodedEntity,
        decoder: &mut EntityDecoder,
        schema: &IfcSchema,
        quality: TessellationQuality,
    ) -> ifc_lite_geometry::Result<Mesh> {
        match self.made.get(&solid.id) {
            Some(mesh) => Ok(mesh.clone()),
            None => self.usual.process(solid, decoder, schema, quality),
        }
    }

    fn supported_types(&self) -> Vec<IfcType> {
        self.usual.supported_types()
    }
}

/// Has the router use our own solids for the items of these representations that need it. False if
/// there is a sweep whose sharp bend stays too narrow.
pub(crate) fn substitute(
    router: &mut GeometryRouter,
    bodies: &[DecodedEntity],
    decoder: &mut EntityDecoder,
    metres: f64,
) -> bool {
    let (mut extrusions, mut pipes, mut are_sound) = (HashMap::default(), HashMap::default(), true);
    let mut pending: Vec<u32> = bodies.iter().flat_map(|body| references(body, 3)).collect();
    let mut seen = HashSet::default();
    while let Some(id) = pending.pop() {
        let Some(item) = seen.insert(id).then(|| decoder.decode_by_id(id).ok()).flatten() else {
            continue;
        };
        let mut is_bent = |attribute| {
            Path::of(&item, attribute, decoder).is_some_and(|path| path.has_sharp_bend())
        };
        match item.ifc_type {
            IfcType::IfcMappedItem => pending.extend(item.get_ref(0)),
            IfcType::IfcRepresentationMap => pending.extend(item.get_ref(1)),
            IfcType::IfcShapeRepresentation => pending.extend(references(&item, 3)),
            IfcType::IfcFixedReferenceSweptAreaSolid | IfcType::IfcSurfaceCurveSweptAreaSolid => {
                are_sound &= !is_bent(2)
            }
            IfcType::IfcSweptDiskSolid if is_bent(0) => match pipe::pipe(&item, decoder, metres) {
                Some(mesh) => drop(pipes.insert(id, mesh)),
                None => are_sound = false,
            },
            IfcType::IfcExtrudedAreaSolid => {
                extrusions.extend(Some(id).zip(extrusion::extrusion(&item, decoder, metres)))
            }
            _ => {}
        }
    }
    // With a substitute, the router no longer takes its short cuts for that class.
    if !extrusions.is_empty() {
        router.register(Box::new(Substitute {
            made: extrusions,
            usual: ExtrudedAreaSolidProcessor::new(IfcSchema::new()),
        }));
    }
    if !pipes.is_empty() {
        router.register(Box::new(Substitute {
            made: pipes,
            usual: SweptDiskSolidProcessor::default(),
        }));
    }
    are_sound
}
