//! How a table is laid out, from its first lines: what is above it, its separator and its columns.

use anyhow::{Result, bail, ensure};

use super::columns;
use super::fields::{Separator, without_comment_mark};
use super::numbers::{Numbers, is_number, may_have_thousands};
use crate::text::{self, quoted};

/// How many lines may be above the first row, and how many rows are looked at.
const LOOKED_AT: usize = 200;

type Header = Vec<Vec<u8>>;

pub(super) struct Layout {
    /// Those that are not rows: a title, comments and the header.
    pub lines_above: usize,
    pub separator: Separator,
    pub header: Option<Header>,
    /// One for each column, and all different.
    pub names: Vec<String>,
    pub axes: [usize; 3],
    pub numbers: Numbers,
}

fn lines_of(head: &[u8]) -> Vec<&[u8]> {
    text::whole_lines(head).split(|&byte| byte == b'\n').take(2 * LOOKED_AT).collect()
}

fn is_blank(line: &[u8]) -> bool {
    line.iter().all(|byte| b" \t,;|\"".contains(byte))
}

fn is_quoted(line: &[u8]) -> bool {
    line.starts_with(b"\"")
}

fn is_row(line: &[u8]) -> bool {
    !is_blank(line) && without_comment_mark(line).is_none()
}

/// The separator with which a line has the most numbers, if that is three or more.
fn separator_of_numbers(line: &[u8]) -> Option<Separator> {
    let count = |separator: Separator| {
        separator.split(line).iter().filter(|field| is_number(field)).count()
    };
    // Other separators leave whole numbers, where the comma would cut each that has decimals in two.
    let is_enough = |&separator: &Separator| count(separator) >= 3;
    Separator::ALL.into_iter().find(is_enough).filter(|_| is_row(line))
}

pub(crate) fn starts_with_numbers(head: &[u8]) -> bool {
    let first = lines_of(head).into_iter().find(|line| is_row(line));
    let is_first_number = |line, separator: Separator| is_number(&separator.split(line)[0]);
    first.is_some_and(|line| {
        separator_of_numbers(line).is_some_and(|found| is_first_number(line, found))
    })
}

/// Whether the first line that is no comment names x, y and z.
pub(crate) fn has_header(head: &[u8]) -> bool {
    let first = lines_of(head).into_iter().find(|line| is_row(line)).unwrap_or_default();
    Separator::ALL
        .iter()
        .any(|&separator| !columns::readings(&names_in(first, separator)).is_empty())
}

fn names_in(line: &[u8], separator: Separator) -> Vec<Vec<u8>> {
    let mut names = separator.split(without_comment_mark(line).unwrap_or(line));
    if separator == Separator::Spaces {
        // A unit belongs to the name before it.
        names.retain(|name| !matches!(name[..], [b'(' | b'[', ..]));
    }
    names
}

/// The header's line, and the separator that makes it one.
fn find_header(lines: &[&[u8]], wanted: Option<&[String; 3]>) -> Option<(usize, Separator)> {
    let first_row = lines.iter().position(|line| separator_of_numbers(line).is_some());
    let fits = |at: usize, separator: Separator| {
        let names = names_in(lines[at], separator);
        let width = first_row.map(|row| separator.split(lines[row]).len());
        let is_named = match wanted {
            Some(wanted) => columns::given(wanted, Some(&names), 0).is_ok(),
            None => !columns::readings(&names).is_empty(),
        };
        // A remark may mention x, y and z too, and a name may have a space in it.
        let may_differ = is_row(lines[at]) && separator != Separator::Spaces;
        let fills =
            |width| width == names.len() || width == names.len() + 1 && is_quoted(lines[at]);
        is_named && (may_differ || width.is_none_or(fills))
    };
    let with_separators = |at| Separator::ALL.map(|separator| (at, separator));
    let candidates = (0..first_row.unwrap_or(lines.len())).flat_map(with_separators);
    let by_spaces = |candidate: &(usize, Separator)| candidate.1 == Separator::Spaces;
    let fitting = candidates.filter(|&(at, separator)| fits(at, separator));
    fitting.max_by_key(|candidate| (candidate.0, !by_spaces(candidate)))
}

impl Layout {
    pub fn of(head: &[u8], wanted: Option<&[String; 3]>) -> Result<Self> {
        let lines = lines_of(head);
        let (mut lines_above, separator, mut header) = match find_header(&lines, wanted) {
            Some((at, separator)) => (at + 1, separator, Some(names_in(lines[at], separator))),
            None => without_known_header(&lines)?,
        };
        // CloudCompare may put the number of points below the header.
        let is_count = |line: &&[u8]| {
            str::from_utf8(line).is_ok_and(|text| text.trim().parse::<u64>().is_ok())
        };
        let is_commented = header.is_some() && !is_row(lines[lines_above - 1]);
        lines_above += usize::from(is_commented && lines.get(lines_above).is_some_and(is_count));
        let row_lines = lines[lines_above..].iter().filter(|line| is_row(line)).take(LOOKED_AT);
        let rows: Vec<_> = row_lines.clone().map(|line| separator.split(line)).collect();
        // R starts each row with its name, in quotes, and gives those no heading.
        if let Some(header) = &mut header
            && row_lines
                .zip(&rows)
                .all(|(line, row)| is_quoted(line) && row.len() == header.len() + 1)
            && is_quoted(lines[lines_above - 1])
        {
            header.insert(0, Vec::new());
        }
        ensure!(!rows.is_empty(), "it has a header, and no rows");
        let width = header.as_ref().unwrap_or(&rows[0]).len();
        ensure!(width >= 3, "its first row has only {width} values");
        let axes = match (wanted, &header) {
            (Some(wanted), _) => columns::given(wanted, header.as_deref(), width)?,
            (None, Some(header)) => named_axes(header)?,
            (None, None) => unnamed_axes(&rows)?,
        };
        let coordinates = || rows.iter().flat_map(|row| axes.iter().filter_map(|&at| row.get(at)));
        let mut with_comma = coordinates().filter(|field| field.contains(&b',')).peekable();
        // Spreadsheets separate with semicolons just where the comma marks decimals.
        if let Some(&first) = with_comma.peek().filter(|_| separator != Separator::Byte(b';')) {
            ensure!(
                !with_comma.all(|field| may_have_thousands(field)),
                "the comma in {} may mark decimals or thousands; write numbers with a decimal point alone",
                quoted(first)
            );
        }
        let mut numbers = Numbers::default();
        coordinates().for_each(|field| _ = numbers.real(field));
        let names = distinct_names(header.as_deref(), width);
        Ok(Self { lines_above, separator, header, names, axes, numbers })
    }
}

/// The line above the first row is a header if it is as wide, whatever its names.
fn without_known_header(lines: &[&[u8]]) -> Result<(usize, Separator, Option<Header>)> {
    let found =
        lines.iter().enumerate().find_map(|(at, line)| Some((at, separator_of_numbers(line)?)));
    let Some((first_row, separator)) = found else {
        let first = lines.iter().find(|line| is_row(line)).copied().unwrap_or_default();
        bail!("no line has three numbers, or names x, y and z; the first is {}", quoted(first));
    };
    let above = lines[..first_row].iter().rposition(|line| is_row(line));
    let names = above.map(|at| names_in(lines[at], separator)).unwrap_or_default();
    let width = separator.split(lines[first_row]).len();
    // It would be a row that lacks a number, and must not be passed over as a title.
    if let Some(at) = above.filter(|_| names.len() > 1 && is_number(&names[0])) {
        return Ok((at, separator, None));
    }
    let is_header = names.len() == width || names.len() >= 3 && separator != Separator::Spaces;
    Ok((first_row, separator, is_header.then_some(names)))
}

fn named_axes(header: &[Vec<u8>]) -> Result<[usize; 3]> {
    let names = || quoted(header.join(&b", "[..]));
    match columns::readings(header)[..] {
        [axes] => Ok(axes),
        [] => bail!("no columns are named x, y and z among {}; --xyz says which they are", names()),
        _ => {
            bail!("several columns may be x, y and z among {}; --xyz says which they are", names())
        }
    }
}

/// The first three, unless the first numbers the points, as in surveyors' files.
fn unnamed_axes(rows: &[Vec<Vec<u8>>]) -> Result<[usize; 3]> {
    let first = |row: &Vec<Vec<u8>>| text::string(row.first()?).parse::<i64>().ok();
    let numbers = rows.iter().map(first).collect::<Option<Vec<_>>>().filter(|_| rows.len() > 1);
    let counts_up = numbers.as_ref().is_some_and(|all| all.is_sorted_by(|a, b| a < b));
    // Coordinates along two axes have much the same digits.
    let has_decimals = |row: &Vec<Vec<u8>>| {
        row.get(1).is_some_and(|field| field.iter().any(|byte| b".,".contains(byte)))
    };
    let stands_out = numbers.is_some() && rows.iter().all(has_decimals);
    ensure!(
        rows[0].len() <= 3 || !counts_up && !stands_out && is_number(&rows[0][0]),
        "it has no header, and its first column may name the points; --xyz 2,3,4 or --xyz 1,2,3 says where x, y and z are"
    );
    Ok([0, 1, 2])
}

fn distinct_names(header: Option<&[Vec<u8>]>, width: usize) -> Vec<String> {
    let mut seen = foldhash::HashSet::default();
    let name = |at: usize| {
        let given = header.map(|header| text::string(&header[at])).unwrap_or_default();
        let mut name = if given.is_empty() { format!("column_{}", at + 1) } else { given.into() };
        // A name that is made up may be in the header too.
        while !seen.insert(name.clone()) {
            name = format!("{name}_{}", at + 1);
        }
        name
    };
    (0..width).map(name).collect()
}
