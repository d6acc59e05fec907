//! Which columns of a header are x, y and z.

use anyhow::{Result, bail};

use crate::text::{self, quoted};

const OTHER_NAMES: [&[&str]; 3] = [
    &["x", "e", "east", "easting", "lon", "long", "lng", "longitude"],
    &["y", "n", "north", "northing", "lat", "latitude"],
    &["z", "h", "height", "elev", "elevation", "alt", "altitude"],
];

/// In lower case, and without a unit as in "X (m)".
fn plain(name: &str) -> String {
    name.split(['(', '[']).next().unwrap_or_default().trim().to_lowercase()
}

/// The axis that a name such as "pos_x" or "X nm" has as a word, and its other words.
fn axis_and_rest(name: &str) -> Option<(usize, Vec<&str>)> {
    let mut words: Vec<_> = name.split(|c: char| !c.is_alphanumeric()).collect();
    let axis_of = |word: &str| ["x", "y", "z"].iter().position(|&axis| axis == word);
    let at = words.iter().position(|word| axis_of(word).is_some())?;
    Some((axis_of(words.remove(at))?, words))
}

/// Every way to read x, y and z from these names, by the first rule that gives any. Several count as two.
pub(super) fn readings(header: &[Vec<u8>]) -> Vec<[usize; 3]> {
    let names: Vec<_> = header.iter().map(|name| plain(&text::string(name))).collect();
    let by_rule = |fits: &dyn Fn(usize, &str) -> bool| {
        let [x, y, z] = [0, 1, 2]
            .map(|axis| Vec::from_iter((0..names.len()).filter(|&at| fits(axis, &names[at]))));
        let first = || Some([*x.first()?, *y.first()?, *z.first()?]);
        let last = || Some([*x.last()?, *y.last()?, *z.last()?]);
        let mut found = Vec::from_iter(first().into_iter().chain(last()));
        found.dedup();
        found
    };
    let mut found = by_rule(&|axis, name| name == OTHER_NAMES[axis][0]);
    if found.is_empty() {
        found = by_rule(&|axis, name| OTHER_NAMES[axis].contains(&name));
    }
    if found.is_empty() {
        for (_, rest) in
            names.iter().filter_map(|name| axis_and_rest(name)).filter(|x| x.0 == 0).take(100)
        {
            found.extend(by_rule(&|axis, name| {
                axis_and_rest(name).is_some_and(|own| own.0 == axis && own.1 == rest)
            }));
        }
    }
    found
}

/// The columns that the user has given, by name or by number from 1.
pub(super) fn given(
    wanted: &[String; 3],
    header: Option<&[Vec<u8>]>,
    width: usize,
) -> Result<[usize; 3]> {
    let names: Vec<_> = header.unwrap_or_default().iter().map(|name| text::string(name)).collect();
    let column = |wanted: &String| {
        let exactly = names.iter().position(|name| name == wanted);
        let by_name =
            exactly.or_else(|| names.iter().position(|name| plain(name) == plain(wanted)));
        let by_number = || wanted.parse::<usize>().ok()?.checked_sub(1).filter(|&at| at < width);
        match by_name.or_else(by_number) {
            Some(at) => Ok(at),
            None if names.is_empty() => {
                bail!("it has {width} columns without names, and none is {}", quoted(wanted))
            }
            None => bail!("it has no column {}, but {}", quoted(wanted), quoted(names.join(", "))),
        }
    };
    Ok([column(&wanted[0])?, column(&wanted[1])?, column(&wanted[2])?])
}
