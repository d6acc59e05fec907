//! SWC: a neuron's skeleton, as one mesh with a segment from each node's parent to the node.

use std::io::BufRead;

use anyhow::{Context, Result, anyhow, bail, ensure};
use foldhash::{HashMap, HashSet};
use serde_json::json;
use st3d_formats::{Details, Object, ReadOptions};
use st3d_geometry::{Mesh, Point, vec3};

use crate::content::Content;
use crate::output::Output;
use crate::text::{self, quoted};

const SOMA: i64 = 1;

struct Node {
    id: i64,
    kind: i64,
    point: Point,
    /// Some tools write NA.
    radius: Option<f64>,
    parent: i64,
    line: usize,
}

/// Without a comment, and none for a line that is only that.
fn words(line: &[u8]) -> Vec<&[u8]> {
    let line = line.split(|&byte| byte == b'#').next().unwrap_or_default();
    let split = |is_gap: fn(&u8) -> bool| -> Vec<&[u8]> {
        let words = line.split(is_gap).map(|word| word.trim_ascii());
        let unquoted = words.map(|word| {
            word.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\"")).unwrap_or(word)
        });
        unquoted.filter(|word| !word.is_empty()).collect()
    };
    let by_spaces = split(|&byte| byte.is_ascii_whitespace() || byte == b';');
    let has_loose_comma = by_spaces.iter().any(|word| word.ends_with(b","));
    if by_spaces.len() >= 7 && !has_loose_comma {
        by_spaces
    } else {
        split(|&byte| b" \t;,".contains(&byte))
    }
}

fn node(words: &[&[u8]], line: usize) -> Result<Node> {
    let [id, kind, x, y, z, radius, parent, ..] = *words else {
        bail!("expected id, type, x, y, z, radius and parent, found {} values", words.len())
    };
    let real = |word: &[u8]| {
        ensure!(
            !word.contains(&b','),
            "{} has a decimal comma; write numbers with a point",
            quoted(word)
        );
        fast_float2::parse::<f64, _>(word)
            .map_err(|_| anyhow!("expected a number, found {}", quoted(word)))
    };
    // The ids of connectomes are too long for a real, but some tools write short ones as "3.0".
    let whole = |word: &[u8]| {
        let exact = str::from_utf8(word).ok().and_then(|word| word.parse().ok());
        let as_real = || real(word).ok().filter(|value| value.fract() == 0.0 && value.abs() < 1e15);
        let value = exact.or_else(|| as_real().map(|value| value as i64));
        value.with_context(|| format!("expected a whole number, found {}", quoted(word)))
    };
    let point = Mesh::check_vertex(vec3(real(x)?, real(y)?, real(z)?))?;
    let radius = if radius == b"NA" { None } else { Some(real(radius)?) };
    Ok(Node { id: whole(id)?, kind: whole(kind)?, point, radius, parent: whole(parent)?, line })
}

pub(crate) fn starts_with_root(head: &[u8]) -> bool {
    let first = head.split(|&byte| byte == b'\n').map(words).find(|words| !words.is_empty());
    first.is_some_and(|words| {
        words.len() == 7 && node(&words, 0).is_ok_and(|node| node.parent == -1)
    })
}

fn nodes(content: &Content) -> Result<Vec<Node>> {
    let mut nodes = Vec::new();
    for (text, line) in text::lines(content, None).split(b'\n').zip(1..) {
        let text = text?;
        let words = words(&text);
        let is_heading = || words.iter().all(|word| !word[0].is_ascii_digit());
        if !(words.is_empty() || nodes.is_empty() && is_heading()) {
            nodes.push(node(&words, line).with_context(|| format!("invalid SWC at line {line}"))?);
        }
    }
    ensure!(!nodes.is_empty(), "invalid SWC: it has no nodes");
    Ok(nodes)
}

/// Some tools make a root its own parent.
fn check_for_cycles(nodes: &[Node]) -> Result<()> {
    let mut parents: HashMap<i64, i64> = nodes.iter().map(|node| (node.id, node.parent)).collect();
    for Node { id, line, .. } in nodes {
        let (mut path, mut at) = (HashSet::default(), *id);
        while let Some(parent) = parents.remove(&at).filter(|&parent| parent != at) {
            path.insert(std::mem::replace(&mut at, parent));
        }
        ensure!(
            !path.contains(&at),
            "invalid SWC at line {line}: the parents of node {id} go round in a circle"
        );
    }
    Ok(())
}

pub(crate) fn read(content: &Content, options: ReadOptions, output: &mut dyn Output) -> Result<()> {
    let (nodes, mut places) = (nodes(content)?, HashMap::default());
    for Node { id, point, line, .. } in &nodes {
        ensure!(
            places.insert(*id, *point).is_none(),
            "invalid SWC at line {line}: node {id} comes twice"
        );
    }
    check_for_cycles(&nodes)?;
    let parents: HashSet<_> = nodes.iter().map(|node| node.parent).collect();
    let (mut facets, mut ends) = (Vec::new(), Vec::new());
    for node @ Node { parent, line, .. } in &nodes {
        let start = match places.get(parent) {
            Some(&start) => start,
            None if *parent > 0 => {
                bail!("invalid SWC at line {line}: there is no node {parent}, its parent")
            }
            None if parents.contains(&node.id) => continue,
            // A root without children is a point.
            None => node.point,
        };
        facets.push([start, node.point, node.point]);
        ends.push(node);
    }
    let attributes = options.takes_attributes().then(|| {
        let soma = nodes.iter().find(|node| node.kind == SOMA);
        json!({
            "node": Vec::from_iter(ends.iter().map(|node| node.id)),
            "type": Vec::from_iter(ends.iter().map(|node| node.kind)),
            "radius": Vec::from_iter(ends.iter().map(|node| node.radius)),
            "soma": soma.map(|soma| soma.point.to_array()),
            "soma_radius": soma.and_then(|soma| soma.radius),
        })
        .to_string()
    });
    let details = Details { attributes, ..Details::default() };
    output.object(Object { name: None, mesh: Mesh::from_facets(facets)?, details })
}
