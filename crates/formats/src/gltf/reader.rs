//! One object for each node of the default scene that has a mesh, in the scene's coordinates.

use st3d_geometry::interrupt::checkpoint;
use st3d_geometry::memory::require;
use st3d_geometry::{Point, vec3};

use super::buffers::Source;
use super::codes::{BINARY_CHUNK, JSON_CHUNK, MAGIC};
use super::document::{Document, Instancing, Node, part};
use super::primitive;
use crate::affine::Affine;
use crate::bytes::Bytes;
use crate::error::{Parsed, quoted, refuse};
use crate::objects::Subset;
use crate::{Details, Object, Place, ReadError, ReadOptions, Sink, decode, json};

const FORMAT: &str = "glTF";

const Y_UP_TO_Z_UP: Affine = Affine {
    axes: [vec3(1.0, 0.0, 0.0), vec3(0.0, 0.0, 1.0), vec3(0.0, -1.0, 0.0)],
    ..Affine::IDENTITY
};

pub(crate) fn read(content: &[u8], options: ReadOptions, sink: Sink) -> Result<(), ReadError> {
    let (text, binary) = if content.starts_with(&MAGIC.to_le_bytes()) {
        let mut bytes = Bytes::new(content, false);
        chunks(&mut bytes).map_err(|fault| fault.at("GLB", bytes.place()))?
    } else {
        (content, &[][..])
    };
    let text = decode::text(text, FORMAT)?;
    // Some writers pad with zeros where the standard has spaces.
    let text = decode::without_padding(&text);
    require(json::GROWTH * text.len());
    let document: Document =
        serde_json::from_slice(text).map_err(|error| json::placed(&error, text, FORMAT))?;
    let mut place = "the file".to_owned();
    let mut scene = Scene { source: Source::new(&document, binary, options.host), options, sink };
    let outcome = check_support(&scene.source).and_then(|()| scene.walk(&mut place));
    outcome.map_err(|fault| fault.at(FORMAT, Place::Part(place)))
}

/// The JSON and the binary chunk of a GLB.
fn chunks<'a>(bytes: &mut Bytes<'a>) -> Parsed<(&'a [u8], &'a [u8])> {
    let (_magic, version) = (bytes.u32()?, bytes.u32()?);
    if version != 2 {
        refuse!(Unsupported, "version {version} is not read; convert it to glTF 2.0");
    }
    let (declared, actual) = (bytes.u32()? as usize, bytes.rest().len() + 12);
    if declared != actual {
        refuse!(Malformed, "the header declares {declared} bytes, and there are {actual}");
    }
    let (mut text, mut binary) = (None, None);
    while !bytes.rest().is_empty() {
        let (length, kind) = (bytes.u32()?, bytes.u32()?);
        match (kind, bytes.take(length as usize)?) {
            (JSON_CHUNK, chunk) => text = text.or(Some(chunk)),
            (BINARY_CHUNK, chunk) => binary = binary.or(Some(chunk)),
            _ => {}
        }
    }
    Ok((text.unwrap_or_default(), binary.unwrap_or_default()))
}

/// The starts of the names of extensions that are read, or that do not bear on where a mesh is.
const KNOWN_EXTENSIONS: &str = "KHR_draco_mesh_compression EXT_meshopt_compression KHR_meshopt_compression \
    KHR_mesh_quantization EXT_mesh_gpu_instancing KHR_materials_ EXT_materials_ KHR_texture_ EXT_texture_ \
    MSFT_texture_ KHR_lights_ EXT_lights_ KHR_technique KHR_xmp KHR_animation_pointer KHR_interactivity \
    KHR_node_ EXT_mesh_features EXT_instance_features EXT_structural_metadata";

fn check_support(source: &Source) -> Parsed<()> {
    let document = source.document;
    if !document.asset.version.starts_with("2.") {
        refuse!(
            Unsupported,
            "asset version {} is not glTF 2.0",
            quoted(document.asset.version.as_bytes())
        );
    } else if document.requires("draco") {
        source.host("Draco compression (KHR_draco_mesh_compression)")?;
    }
    let is_known = |name: &str| KNOWN_EXTENSIONS.split(' ').any(|start| name.starts_with(start));
    let required = document.extensions_required.iter().filter(|name| !is_known(name));
    // It moves geometry even where it is not marked as required.
    let used = document.extensions_used.iter().filter(|&name| name == "CESIUM_RTC");
    match required.chain(used).next() {
        Some(name) => refuse!(
            Unsupported,
            "extension {} is not read; export without it",
            quoted(name.as_bytes())
        ),
        None => Ok(()),
    }
}

fn local_transform(node: &Node) -> Affine {
    if let Some(matrix) = node.matrix {
        return Affine::from_entries(|row, column| matrix[4 * column + row]);
    }
    composed(node.translation, node.rotation, node.scale)
}

fn composed(translation: [f64; 3], rotation: Option<[f64; 4]>, scale: Option<[f64; 3]>) -> Affine {
    let ([x, y, z, w], scale) =
        (rotation.unwrap_or([0.0, 0.0, 0.0, 1.0]), scale.unwrap_or([1.0; 3]));
    // Dividing by the norm keeps lengths when the quaternion was rounded to single precision.
    let (axis, twice) = (vec3(x, y, z), 2.0 / (x * x + y * y + z * z + w * w));
    let rotated = |v: Point| v + axis.cross(axis.cross(v) + v * w) * twice;
    Affine {
        axes: [0, 1, 2].map(|at| rotated(Affine::IDENTITY.axes[at]) * scale[at]),
        origin: translation.into(),
    }
}

struct Scene<'a, 'b> {
    source: Source<'a>,
    options: ReadOptions<'a>,
    sink: Sink<'b>,
}

impl Scene<'_, '_> {
    /// Keeps `place` at the node that is being read.
    fn walk(&mut self, place: &mut String) -> Parsed<()> {
        let document = self.source.document;
        let root = if self.options.y_up { Y_UP_TO_Z_UP } else { Affine::IDENTITY };
        if document.nodes.is_empty() {
            let bare = |number| Node { mesh: Some(number), ..Node::default() };
            return (0..document.meshes.len())
                .try_for_each(|number| self.node(&bare(number), None, &root));
        }
        let roots = if document.scenes.is_empty() {
            let children: foldhash::HashSet<_> =
                document.nodes.iter().flat_map(|node| &node.children).collect();
            (0..document.nodes.len()).filter(|number| !children.contains(number)).collect()
        } else {
            part(&document.scenes, document.scene.unwrap_or(0), "scene")?.nodes.clone()
        };
        let mut stack: Vec<_> =
            roots.into_iter().rev().map(|number| (number, None, root)).collect();
        let mut is_seen = vec![false; document.nodes.len()];
        while let Some((number, parent, outer)) = stack.pop() {
            let node = part(&document.nodes, number, "node")?;
            *place = format!("node {number}");
            if std::mem::replace(&mut is_seen[number], true) {
                refuse!(Malformed, "it has two parents, or is its own ancestor");
            }
            let transform = outer.after(&local_transform(node));
            // Only its joints move a skinned mesh. Unposed, it is where its positions say.
            self.node(node, parent, if node.skin.is_some() { &root } else { &transform })?;
            let name = node.name.as_deref();
            stack.extend(node.children.iter().rev().map(|&child| (child, name, transform)));
        }
        Ok(())
    }

    /// One object for its mesh, or for each instance of that.
    fn node(&mut self, node: &Node, parent: Option<&str>, transform: &Affine) -> Parsed<()> {
        let Some(number) = node.mesh else { return Ok(()) };
        let (source, sink) = (&self.source, &mut self.sink);
        let mesh = part(&source.document.meshes, number, "mesh")?;
        let name = node.name.as_ref().or(mesh.name.as_ref());
        let extras = node.extras.as_ref().filter(|_| self.options.takes_attributes());
        let details = Details {
            kind: None,
            parent: parent.map(String::from),
            attributes: extras.map(|extras| extras.get().into()),
        };
        let mut emit = |name, transform: &Affine| {
            let (weights, mut subset) =
                (node.weights.as_ref().unwrap_or(&mesh.weights), Subset::default());
            for primitive in &mesh.primitives {
                checkpoint();
                primitive::add(source, primitive, weights, transform, &mut subset)?;
            }
            sink(Object { name, mesh: subset.builder.finish(), details: details.clone() })
        };
        let Some(instancing) = node.extensions.as_ref().and_then(|all| all.instancing.as_ref())
        else {
            return emit(name.cloned(), transform);
        };
        for_each_instance(source, instancing, |number, own| {
            emit(name.map(|name| format!("{name}/{number}")), &transform.after(&own))
        })
    }
}

/// With their numbers from 1, and their transforms within the node.
fn for_each_instance(
    source: &Source,
    Instancing { attributes }: &Instancing,
    mut visit: impl FnMut(usize, Affine) -> Parsed<()>,
) -> Parsed<()> {
    let vectors = |name| attributes.get(name).map(|&at| source.values::<3>(at, "VEC3")).transpose();
    let (translations, scales) = (vectors("TRANSLATION")?, vectors("SCALE")?);
    let rotations =
        attributes.get("ROTATION").map(|&at| source.values::<4>(at, "VEC4")).transpose()?;
    let counts = translations.iter().chain(&scales).map(|values| values.count);
    let mut counts = counts.chain(rotations.as_ref().map(|values| values.count));
    let count = counts.next().unwrap_or(1);
    if counts.any(|other| other != count) {
        refuse!(Malformed, "the instances' translations, rotations and scales differ in number");
    }
    (0..count).try_for_each(|at| {
        checkpoint();
        let translation = translations.as_ref().map_or(Ok([0.0; 3]), |values| values.get(at))?;
        let rotation = rotations.as_ref().map(|values| values.get(at)).transpose()?;
        let scale = scales.as_ref().map(|values| values.get(at)).transpose()?;
        visit(at + 1, composed(translation, rotation, scale))
    })
}
