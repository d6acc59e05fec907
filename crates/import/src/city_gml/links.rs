//! Following xlinks. Nearly all stay within their member. The first that does not has the file
//! read twice more: to list all such links, and to keep what they lead to.

use std::cell::OnceCell;
use std::rc::Rc;

use anyhow::Result;
use foldhash::{HashMap, HashSet};

use super::xml::{Element, Members};
use crate::content::Content;

type ById = HashMap<String, Rc<Element>>;

/// Links to other city objects, which are not followed, and whose targets could be the whole file.
const BETWEEN_OBJECTS: [&str; 6] =
    ["groupMember", "parent", "relatedTo", "generalizesTo", "versionMember", "cityObjectMember"];

fn target_of(element: &Element) -> Option<&str> {
    let link = element.attribute("href").filter(|_| !BETWEEN_OBJECTS.contains(&&*element.name))?;
    Some(link.strip_prefix('#').unwrap_or(link))
}

fn by_id(member: &Element) -> ById {
    let mut found = ById::default();
    member.visit(&mut |element| {
        if let Some(id) = element.attribute("id") {
            found.entry(id.into()).or_insert_with(|| element.clone());
        }
    });
    found
}

fn targets_in(element: &Element) -> Vec<String> {
    let mut targets = Vec::new();
    element.visit(&mut |inner| targets.extend(target_of(inner).map(String::from)));
    targets
}

/// What the members of a file refer to in each other.
pub(super) struct ForeignLinks<'a> {
    content: &'a Content,
    kept: OnceCell<ById>,
}

impl<'a> ForeignLinks<'a> {
    pub fn of(content: &'a Content) -> Self {
        Self { content, kept: OnceCell::new() }
    }

    fn get(&self, id: &str) -> Result<Option<&Rc<Element>>> {
        if self.kept.get().is_none() {
            _ = self.kept.set(self.collect()?);
        }
        Ok(self.kept.get().and_then(|kept| kept.get(id)))
    }

    fn collect(&self) -> Result<ById> {
        let (mut members, mut wanted) = (Members::of(self.content)?, HashSet::default());
        while let Some(member) = members.next()? {
            let own = by_id(&member);
            wanted
                .extend(targets_in(&member).into_iter().filter(|target| !own.contains_key(target)));
        }
        let (mut members, mut kept) = (Members::of(self.content)?, ById::default());
        while let Some(member) = members.next()? {
            let mut own = by_id(&member);
            let mut pending: Vec<_> =
                own.keys().filter(|&id| wanted.contains(id)).cloned().collect();
            // What is kept may have links of its own.
            while let Some(id) = pending.pop() {
                if let Some(element) = own.remove(&id) {
                    pending.extend(targets_in(&element));
                    kept.entry(id).or_insert(element);
                }
            }
        }
        Ok(kept)
    }
}

/// The links of one member.
pub(super) struct Links<'a> {
    member: &'a Element,
    own: OnceCell<ById>,
    foreign: &'a ForeignLinks<'a>,
}

impl<'a> Links<'a> {
    pub fn new(member: &'a Element, foreign: &'a ForeignLinks<'a>) -> Self {
        Self { member, own: OnceCell::new(), foreign }
    }

    /// What a property holds, or else links to. `None` for a link that leads nowhere in this file.
    pub fn values<'s>(&'s self, property: &'s Element) -> Result<Option<&'s [Rc<Element>]>> {
        let Some(id) = target_of(property).filter(|_| property.children.is_empty()) else {
            return Ok(Some(&property.children));
        };
        let found = match self.own.get_or_init(|| by_id(self.member)).get(id) {
            Some(own) => Some(own),
            None => self.foreign.get(id)?,
        };
        Ok(found.map(std::slice::from_ref))
    }
}
