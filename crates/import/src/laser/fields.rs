//! A record's other fields as JSON, under the names that laspy gives them.

use las::point::ScanDirection;
use las::{Header, Point};

use crate::text;

/// The classes of ASPRS, by their numbers.
const CLASSES: [&str; 19] = [
    "never classified",
    "unclassified",
    "ground",
    "low vegetation",
    "medium vegetation",
    "high vegetation",
    "building",
    "low noise",
    "",
    "water",
    "rail",
    "road surface",
    "",
    "wire guard",
    "wire conductor",
    "transmission tower",
    "wire connector",
    "bridge deck",
    "high noise",
];

pub(super) fn name_of_class(class: u8) -> Option<&'static str> {
    CLASSES.get(usize::from(class)).copied().filter(|name| !name.is_empty())
}

/// A number of up to eight bytes.
pub(super) fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// One number in a record's extra bytes.
struct Extra {
    /// As JSON, with its colon.
    key: String,
    /// From 1 to 10: unsigned and signed integers of 1, 2, 4 and 8 bytes, and two reals.
    kind: u8,
    start: usize,
    scale_and_offset: Option<[f64; 2]>,
}

fn size_of_kind(kind: u8) -> usize {
    [1, 2, 4, 8, 4][usize::from(kind - 1) / 2] << u8::from(kind == 10)
}

pub(super) struct Fields {
    extras: Vec<Extra>,
}

impl Fields {
    pub fn of(header: &Header) -> Self {
        let records = header
            .all_vlrs()
            .filter(|record| record.user_id == "LASF_Spec" && record.record_id == 4);
        let (mut extras, mut start) = (Vec::new(), 0);
        for description in records.flat_map(|record| record.data.as_chunks::<192>().0) {
            let (code, flags) = (description[2], description[3]);
            // Bytes of no type have their number where the flags would be.
            if !(1..=30).contains(&code) {
                start += usize::from(flags);
                continue;
            }
            let name = text::string(
                description[4..36].split(|&byte| byte == 0).next().unwrap_or_default(),
            );
            let (kind, count) = ((code - 1) % 10 + 1, usize::from(code - 1) / 10 + 1);
            for part in 0..count {
                let real = |flag: u8, at: usize| {
                    (flags & flag != 0)
                        .then(|| f64::from_le_bytes(description.as_chunks().0[at + part]))
                };
                let (scale, offset) = (real(8, 14), real(16, 17));
                let name =
                    if count == 1 { name.to_string() } else { format!("{name}_{}", part + 1) };
                let key = format!("{}:", serde_json::Value::from(name));
                let scale_and_offset =
                    scale.or(offset).map(|_| [scale.unwrap_or(1.0), offset.unwrap_or(0.0)]);
                extras.push(Extra { key, kind, start, scale_and_offset });
                start += size_of_kind(kind);
            }
        }
        Self { extras }
    }

    /// Flags are left out unless they are set. `class` is as stored: the crate turns 12 into a flag.
    pub fn write(&self, point: &Point, class: u8, out: &mut String) {
        out.clear();
        out.extend(["{\"classification\":", itoa::Buffer::new().format(class)]);
        let mut whole = |name: &str, value: u16| {
            out.extend([",\"", name, "\":", itoa::Buffer::new().format(value)])
        };
        whole("intensity", point.intensity);
        whole("return_number", point.return_number.into());
        whole("number_of_returns", point.number_of_returns.into());
        whole("user_data", point.user_data.into());
        whole("point_source_id", point.point_source_id);
        if let Some(color) = point.color {
            [("red", color.red), ("green", color.green), ("blue", color.blue)]
                .into_iter()
                .for_each(|(name, value)| whole(name, value));
        }
        point.nir.into_iter().for_each(|value| whole("nir", value));
        let flags = [
            ("scan_direction_flag", (point.scan_direction == ScanDirection::LeftToRight).into()),
            ("edge_of_flight_line", point.is_edge_of_flight_line.into()),
            ("synthetic", point.is_synthetic.into()),
            ("key_point", point.is_key_point.into()),
            ("withheld", point.is_withheld.into()),
            ("overlap", point.is_overlap.into()),
            ("scanner_channel", point.scanner_channel.into()),
        ];
        flags
            .into_iter()
            .filter(|flag: &(_, u16)| flag.1 != 0)
            .for_each(|(name, value)| whole(name, value));
        // It is stored in whole degrees, or in steps of 0.006.
        write_real(out, "\"scan_angle\":", (f64::from(point.scan_angle) * 1e3).round() / 1e3);
        point.gps_time.into_iter().for_each(|time| write_real(out, "\"gps_time\":", time));
        self.extras.iter().for_each(|extra| extra.write(&point.extra_bytes, out));
        out.push('}');
    }
}

fn write_real(out: &mut String, key: &str, value: f64) {
    if value.is_finite() {
        out.extend([",", key, ryu::Buffer::new().format(value).trim_end_matches(".0")]);
    }
}

impl Extra {
    fn write(&self, bytes: &[u8], out: &mut String) {
        let Some(bytes) = bytes.get(self.start..self.start + size_of_kind(self.kind)) else {
            return;
        };
        let bits = little_endian(bytes);
        let spare = 64 - 8 * bytes.len();
        let whole = match self.kind % 2 {
            0 => i128::from((bits << spare).cast_signed() >> spare),
            _ => bits.into(),
        };
        let real = match self.kind {
            9 => f32::from_bits(bits as u32).into(),
            10 => f64::from_bits(bits),
            _ if self.scale_and_offset.is_some() => whole as f64,
            _ => return out.extend([",", &self.key, itoa::Buffer::new().format(whole)]),
        };
        let [scale, offset] = self.scale_and_offset.unwrap_or([1.0, 0.0]);
        write_real(out, &self.key, real * scale + offset);
    }
}
