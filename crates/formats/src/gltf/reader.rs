//! One object for each node of the default scene that has a mesh, in the scene's coordinates.

use std::borrow::Cow;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use st3d_geometry::interrupt::checkpoint;
use st3d_geometry::memory::require;
use st3d_geometry::{MAX_FACETS, MeshError, Point, vec3};

use super::accessor::Source;
use super::codes::*;
use super::document::{Buffer, Document, Node, Primitive, part};
use crate::bytes::Bytes;
use crate::error::{Parsed, quoted, refuse};
use crate::json::{self, Affine};
use crate::numbers::vertex_index;
use crate::objects::Subset;
use crate::{Object, Place, ReadError, Sink, decode};

const FORMAT: &str = "glTF";

const Y_UP_TO_Z_UP: Affine = Affine {
    axes: [vec3(1.0, 0.0, 0.0), vec3(0.0, 0.0, 1.0), vec3(0.0, -1.0, 0.0)],
    ..Affine::IDENTITY
};

pub(crate) fn read(content: &[u8], y_up: bool, sink: Sink) -> Result<(), ReadError> {
    let (text, binary) = if content.starts_with(&MAGIC.to_le_bytes()) {
        let mut bytes = Bytes::new(content, false);
        chunks(&mut bytes).map_err(|fault| fault.at("GLB", bytes.place()))?
    } else {
        (content, &[][..])
    };
    let text = decode::text(text, FORMAT)?;
    // Some writers pad with zeros where the standard has spaces.
    let text = &text[..text.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)];
    require(json::GROWTH * text.len());
    let document: Document =
        serde_json::from_slice(text).map_err(|error| json::placed(&error, text, FORMAT))?;
    let mut place = "the file".to_owned();
    let root = if y_up { Y_UP_TO_Z_UP } else { Affine::IDENTITY };
    let outcome = open(&document, binary).and_then(|source| walk(&source, root, sink, &mut place));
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

fn check_extensions(document: &Document) -> Parsed<()> {
    let harmless = [
        "KHR_materials_",
        "KHR_texture_",
        "EXT_texture_",
        "KHR_lights_",
        "KHR_techniques_",
        "KHR_mesh_quantization",
    ];
    let required = document
        .extensions_required
        .iter()
        .filter(|name| !harmless.iter().any(|start| name.starts_with(start)));
    // These move or repeat geometry even where they are not marked as required.
    let used = document
        .extensions_used
        .iter()
        .filter(|name| ["EXT_mesh_gpu_instancing", "CESIUM_RTC"].contains(&name.as_str()));
    match required.chain(used).next() {
        Some(name) if name.contains("draco") => {
            refuse!(
                Unsupported,
                "Draco compression (KHR_draco_mesh_compression) is not read; export without it"
            )
        }
        Some(name) => refuse!(
            Unsupported,
            "extension {} is not read; export without it",
            quoted(name.as_bytes())
        ),
        None => Ok(()),
    }
}

fn open<'a>(document: &'a Document, binary: &'a [u8]) -> Parsed<Source<'a>> {
    if !document.asset.version.starts_with("2.") {
        refuse!(
            Unsupported,
            "asset version {} is not glTF 2.0",
            quoted(document.asset.version.as_bytes())
        );
    }
    check_extensions(document)?;
    let load = |(number, buffer): (usize, &Buffer)| -> Parsed<Cow<[u8]>> {
        let Some(uri) = &buffer.uri else {
            return Ok(if number == 0 { binary } else { &[] }.into());
        };
        let Some((_, digits)) = uri.split_once(";base64,").filter(|_| uri.starts_with("data:"))
        else {
            refuse!(
                Unsupported,
                "buffer {number} is in another file, {}; export as GLB",
                quoted(uri.as_bytes())
            );
        };
        match STANDARD_NO_PAD.decode(digits.trim_end_matches('=')) {
            Ok(bytes) => Ok(bytes.into()),
            Err(_) => refuse!(Malformed, "buffer {number} is not valid base64"),
        }
    };
    Ok(Source {
        document,
        buffers: document.buffers.iter().enumerate().map(load).collect::<Parsed<_>>()?,
    })
}

fn local_transform(node: &Node) -> Affine {
    if let Some(matrix) = node.matrix {
        return Affine::from_entries(|row, column| matrix[4 * column + row]);
    }
    let ([x, y, z, w], scale) =
        (node.rotation.unwrap_or([0.0, 0.0, 0.0, 1.0]), node.scale.unwrap_or([1.0; 3]));
    // Dividing by the norm keeps lengths when the quaternion was rounded to single precision.
    let (axis, twice) = (vec3(x, y, z), 2.0 / (x * x + y * y + z * z + w * w));
    let rotated = |v: Point| v + axis.cross(axis.cross(v) + v * w) * twice;
    Affine {
        axes: [0, 1, 2].map(|at| rotated(Affine::IDENTITY.axes[at]) * scale[at]),
        origin: node.translation.into(),
    }
}

/// Keeps `place` at the node that is being read.
fn walk(source: &Source, root: Affine, sink: Sink, place: &mut String) -> Parsed<()> {
    let document = source.document;
    if document.nodes.is_empty() {
        let bare = |number| Node { mesh: Some(number), ..Node::default() };
        return (0..document.meshes.len())
            .try_for_each(|number| emit(source, &bare(number), &root, sink));
    }
    let roots = if document.scenes.is_empty() {
        let children: foldhash::HashSet<_> =
            document.nodes.iter().flat_map(|node| &node.children).collect();
        (0..document.nodes.len()).filter(|number| !children.contains(number)).collect()
    } else {
        part(&document.scenes, document.scene.unwrap_or(0), "scene")?.nodes.clone()
    };
    let mut stack: Vec<_> = roots.into_iter().rev().map(|number| (number, root)).collect();
    let mut is_seen = vec![false; document.nodes.len()];
    while let Some((number, outer)) = stack.pop() {
        let node = part(&document.nodes, number, "node")?;
        *place = format!("node {number}");
        if std::mem::replace(&mut is_seen[number], true) {
            refuse!(Malformed, "it has two parents, or is its own ancestor");
        }
        let transform = outer.after(&local_transform(node));
        // Only its joints move a skinned mesh. Unposed, it is where its positions say.
        emit(source, node, if node.skin.is_some() { &root } else { &transform }, sink)?;
        stack.extend(node.children.iter().rev().map(|&child| (child, transform)));
    }
    Ok(())
}

fn emit(source: &Source, node: &Node, transform: &Affine, sink: Sink) -> Parsed<()> {
    let Some(number) = node.mesh else { return Ok(()) };
    let (mesh, mut subset) = (part(&source.document.meshes, number, "mesh")?, Subset::default());
    if node.weights.as_ref().unwrap_or(&mesh.weights).iter().any(|&weight| weight != 0.0) {
        refuse!(Unsupported, "morph targets are not read; apply them before exporting");
    }
    for primitive in &mesh.primitives {
        checkpoint();
        add(source, primitive, transform, &mut subset)?;
    }
    Ok(sink(Object {
        name: node.name.clone().or_else(|| mesh.name.clone()),
        mesh: subset.builder.finish(),
    })?)
}

fn add(
    source: &Source,
    primitive: &Primitive,
    transform: &Affine,
    subset: &mut Subset,
) -> Parsed<()> {
    let Some(positions) = primitive.attributes.position else {
        refuse!(Malformed, "a primitive has no POSITION")
    };
    let positions = source.values::<3>(positions, "VEC3")?;
    let indices =
        primitive.indices.map(|number| source.values::<1>(number, "SCALAR")).transpose()?;
    let count = indices.as_ref().map_or(positions.count, |indices| indices.count);
    if count > 3 * MAX_FACETS {
        return Err(MeshError::TooManyFacets.into());
    }
    require(12 * count);
    subset.change_source();
    let corner = |at: usize| {
        let [index] = indices.as_ref().map_or(Ok([at as f64]), |indices| indices.get(at))?;
        let index = vertex_index(index as i64, 0, positions.count)?;
        subset.vertex(index, || Ok(transform.apply(positions.get(index as usize)?.into())))
    };
    let mut corners: Vec<u32> = (0..count).map(corner).collect::<Parsed<_>>()?;
    let builder = &mut subset.builder;
    let mut triangle = |[a, b, c]: [u32; 3]| {
        builder.facet(if transform.mirrors() { [a, c, b] } else { [a, b, c] })
    };
    match primitive.mode.unwrap_or(TRIANGLES) {
        mode @ (TRIANGLES | LINES) if !count.is_multiple_of(if mode == LINES { 2 } else { 3 }) => {
            refuse!(
                Malformed,
                "{count} corners do not make whole {}",
                if mode == LINES { "lines" } else { "triangles" }
            )
        }
        TRIANGLES => corners.as_chunks().0.iter().copied().try_for_each(triangle),
        TRIANGLE_STRIP => corners
            .windows(3)
            .enumerate()
            .try_for_each(|(at, three)| triangle([three[0], three[1 + at % 2], three[2 - at % 2]])),
        TRIANGLE_FAN => {
            corners.windows(2).skip(1).try_for_each(|two| triangle([two[0], two[1], corners[0]]))
        }
        POINTS => corners.chunks(1).try_for_each(|point| builder.face(point)),
        LINES => corners.chunks(2).try_for_each(|segment| builder.face(segment)),
        LINE_STRIP => builder.line(&corners),
        LINE_LOOP => {
            corners.extend(corners.first().copied());
            builder.line(&corners)
        }
        mode => refuse!(Malformed, "{mode} is not a primitive mode"),
    }?;
    Ok(())
}
