//! A city object with all its parts, and which of those make its outer shape.

use std::collections::BTreeMap;

use foldhash::HashMap;
use serde_json::value::{RawValue, to_raw_value};

use super::city::City;
use super::document::CityObject;
use crate::error::Parsed;
use crate::{Details, Object};

/// A group gathers wholes, and is not one of them.
const GROUP: &str = "CityObjectGroup";

/// Ends of the kinds that are indoors. In one mesh with their building, they would be its cavities.
const INDOORS: [&str; 7] = [
    "Room",
    "Storey",
    "BuildingUnit",
    "HollowSpace",
    "Furniture",
    "IntBuildingInstallation",
    "IntBridgeInstallation",
];

pub(super) struct Member<'a> {
    pub name: &'a str,
    pub object: &'a CityObject<'a>,
    kind: String,
    /// Among the members of its whole, where it comes earlier.
    parent: Option<usize>,
}

pub(super) struct Whole<'a> {
    pub name: &'a str,
    /// The first is the whole's own object.
    pub members: Vec<Member<'a>>,
}

/// Attributes by name, with their values as the file spells them.
pub(super) type Attributes<'a> = BTreeMap<String, &'a RawValue>;

pub(super) fn attributes_in(raw: Option<&RawValue>) -> Attributes<'_> {
    raw.and_then(|raw| serde_json::from_str(raw.get()).ok()).unwrap_or_default()
}

/// As [`Details::attributes`].
pub(super) fn wanted_text(attributes: &Attributes, city: &City) -> Option<String> {
    let is_wanted = !attributes.is_empty() && city.options.takes_attributes();
    is_wanted.then(|| serde_json::to_string(attributes).ok()).flatten()
}

impl<'a> Whole<'a> {
    /// Each object is in exactly one, even if it has several parents or is its own ancestor.
    pub fn all(objects: &'a [(String, CityObject<'a>)]) -> Vec<Self> {
        let numbers: HashMap<&str, usize> =
            objects.iter().enumerate().map(|(at, (name, _))| (name.as_str(), at)).collect();
        let known =
            |names: Vec<String>| names.into_iter().filter_map(|name| numbers.get(&*name).copied());
        let kinds: Vec<_> = objects.iter().map(|(_, own)| own.kind().unwrap_or_default()).collect();
        let (mut children, mut is_part) =
            (vec![Vec::new(); objects.len()], vec![false; objects.len()]);
        for (at, (_, own)) in objects.iter().enumerate() {
            let upwards = known(own.parents()).map(|parent| (parent, at));
            for (parent, child) in upwards.chain(known(own.children()).map(|child| (at, child))) {
                if kinds[parent] != GROUP {
                    children[parent].push(child);
                    is_part[child] = true;
                }
            }
        }
        let (mut wholes, mut is_taken) = (Vec::new(), vec![false; objects.len()]);
        for root in (0..objects.len()).filter(|&at| !is_part[at]).chain(0..objects.len()) {
            let (mut members, mut stack) = (Vec::new(), vec![(root, None)]);
            while let Some((at, parent)) = stack.pop() {
                if !std::mem::replace(&mut is_taken[at], true) {
                    stack.extend(
                        children[at].iter().rev().map(|&child| (child, Some(members.len()))),
                    );
                    let (name, object) = &objects[at];
                    members.push(Member { name, object, kind: kinds[at].clone(), parent });
                }
            }
            if !members.is_empty() {
                wholes.push(Self { name: members[0].name, members });
            }
        }
        wholes
    }

    /// Each member gives its own chosen level, so that a coarse part is not lost beside a fine one.
    /// But a footprint or a block that only stands for finer parts is left out, as is what is indoors.
    pub fn shown(&self, city: &City) -> Vec<&Member<'a>> {
        let level = |member: &Member| city.chosen_lod(member.object).map(|lod| lod.bytes().next());
        let levels: Vec<_> = self.members.iter().map(level).collect();
        let (mut finest_part, mut is_indoors) =
            (vec![None; levels.len()], vec![false; levels.len()]);
        for (at, member) in self.members.iter().enumerate() {
            let is_room = || INDOORS.iter().any(|end| member.kind.ends_with(end));
            is_indoors[at] = member.parent.is_some_and(|parent| is_indoors[parent] || is_room());
        }
        for (at, member) in self.members.iter().enumerate().rev() {
            let Some(parent) = member.parent.filter(|_| !is_indoors[at]) else { continue };
            if member.kind.ends_with("Part") || levels[parent] == Some(Some(b'0')) {
                finest_part[parent] = finest_part[parent].max(finest_part[at]).max(levels[at]);
            }
        }
        let has_outside = (0..levels.len()).any(|at| levels[at].is_some() && !is_indoors[at]);
        let is_shown =
            |&at: &usize| levels[at] >= finest_part[at] && !(is_indoors[at] && has_outside);
        (0..levels.len()).filter(is_shown).map(|at| &self.members[at]).collect()
    }

    pub fn object(&self, city: &City, vertices: &[[f64; 3]]) -> Parsed<Object> {
        let (own, parts) = (self.members[0].object, self.members[1..].iter());
        let of_parts: BTreeMap<_, _> =
            parts.filter_map(|part| Some((part.name, part.object.attributes()?))).collect();
        let of_parts = to_raw_value(&of_parts).ok().filter(|_| !of_parts.is_empty());
        let mut attributes = attributes_in(own.attributes());
        if let Some(of_parts) = &of_parts {
            attributes.entry("parts".into()).or_insert(of_parts);
        }
        let details = Details {
            kind: own.kind(),
            parent: own.parents().into_iter().next(),
            attributes: wanted_text(&attributes, city),
        };
        let shown: Vec<_> = self.shown(city).iter().map(|member| member.object).collect();
        Ok(Object { name: Some(self.name.into()), mesh: city.mesh(&shown, vertices)?, details })
    }
}
