//! Numbers with a decimal point or a decimal comma. A table keeps to one of the two.

use anyhow::{Result, anyhow, ensure};

use crate::text::{self, quoted};

#[derive(Clone, Default)]
pub(super) struct Numbers {
    /// The decimal mark, once a coordinate has shown it.
    mark: Option<u8>,
}

fn with_point(field: &[u8]) -> Vec<u8> {
    field.iter().map(|&byte| if byte == b',' { b'.' } else { byte }).collect()
}

pub(super) fn is_number(field: &[u8]) -> bool {
    field.iter().any(u8::is_ascii_digit)
        && !field.ends_with(b",")
        && fast_float2::parse::<f64, _>(with_point(field)).is_ok()
}

/// As in 12,345, where the comma may mark either decimals or thousands.
pub(super) fn may_have_thousands(field: &[u8]) -> bool {
    let digits = field.strip_prefix(b"-").unwrap_or(field);
    let comma = digits.iter().position(|&byte| byte == b',');
    comma.is_some_and(|at| (1..=3).contains(&at) && digits.len() == at + 4 && digits[0] != b'0')
}

impl Numbers {
    pub fn real(&mut self, field: &[u8]) -> Result<f64> {
        let mark = field.iter().copied().find(|byte| b".,".contains(byte));
        let value = match mark {
            Some(b',') => fast_float2::parse(with_point(field)),
            _ => fast_float2::parse(field),
        };
        let value = value.map_err(|_| {
            let is_grouped =
                field.iter().all(|byte| byte.is_ascii_digit() || b"-.,' ".contains(byte));
            let hint =
                if is_grouped { "; write numbers without separators for thousands" } else { "" };
            anyhow!("expected a number, found {}{hint}", quoted(field))
        })?;
        ensure!(
            mark.is_none_or(|mark| *self.mark.get_or_insert(mark) == mark),
            "{} has another decimal mark than the numbers before it, or one for thousands",
            quoted(field)
        );
        Ok(value)
    }

    /// A number keeps its digits. Anything else is a string, and so is a code such as 007.
    pub fn write_json(&self, field: &[u8], out: &mut String) {
        let is_comma_number = self.mark == Some(b',') && field.contains(&b',');
        let pointed = if is_comma_number { &with_point(field) } else { field };
        if is_json_number(pointed) {
            out.extend(pointed.iter().map(|&byte| char::from(byte)));
        } else {
            out.push_str(&serde_json::Value::from(text::string(field)).to_string());
        }
    }
}

fn is_json_number(text: &[u8]) -> bool {
    let are_digits = |part: &[u8]| !part.is_empty() && part.iter().all(u8::is_ascii_digit);
    let mut parts = text.strip_prefix(b"-").unwrap_or(text).splitn(2, |byte| b"eE".contains(byte));
    let mut mantissa = parts.next().unwrap_or_default().splitn(2, |&byte| byte == b'.');
    let whole = mantissa.next().unwrap_or_default();
    // An exponent without a sign, as in 12E3, is more often a code.
    let is_exponent = |part: &[u8]| matches!(part, [b'+' | b'-', digits @ ..] if digits.len() <= 3 && are_digits(digits));
    text.len() < 100
        && are_digits(whole)
        && (whole.len() == 1 || whole[0] != b'0')
        && mantissa.all(are_digits)
        && parts.all(is_exponent)
}
