//! The EPSG code of a scan, from its WKT or its GeoTIFF keys.

use las::Header;
use st3d_geometry::MAX_SRID;

/// GeoTIFF's other values mean none, or one of the user's own.
const EPSG_CODES: std::ops::Range<u16> = 1024..32767;

/// 0 if it states no system. The error describes one that is no single EPSG code.
pub(super) fn srid_of(header: &Header) -> Result<i32, String> {
    let text = String::from_utf8_lossy(header.get_wkt_crs_bytes().unwrap_or_default());
    if let Some(name) = text.split('"').nth(1) {
        return code_in_wkt(&text).ok_or_else(|| name.into());
    }
    let Some(keys) = header.get_geotiff_crs().map_err(|_| "damaged GeoTIFF keys")? else {
        return Ok(0);
    };
    let horizontal =
        keys.get_projected_crs_geo_key_value().or(keys.get_geodetic_crs_geo_key_value());
    let vertical = keys.get_vertical_crs_geo_key_value().filter(|code| EPSG_CODES.contains(code));
    match (horizontal, vertical) {
        (None | Some(0), _) => Ok(0),
        (Some(code), _) if !EPSG_CODES.contains(&code) => Err("a system of its own".into()),
        (Some(code), None) => Ok(code.into()),
        (Some(code), Some(vertical)) => Err(format!("EPSG:{code}+{vertical}")),
    }
}

/// The code of the outermost system. Its datum, its units and its parts have theirs too.
fn code_in_wkt(text: &str) -> Option<i32> {
    let (mut depth, mut is_quoted) = (0, false);
    for (at, character) in text.char_indices() {
        match character {
            '"' => is_quoted = !is_quoted,
            '[' | '(' if !is_quoted => depth += 1,
            ']' | ')' if !is_quoted => depth -= 1,
            ',' if !is_quoted && depth == 1 => {
                let words = text[at..].split(|c: char| !c.is_ascii_alphanumeric());
                let words: Vec<_> = words.filter(|word| !word.is_empty()).take(3).collect();
                if let ["AUTHORITY" | "ID", "EPSG", code] = words[..] {
                    return code.parse().ok().filter(|&code| code <= MAX_SRID);
                }
            }
            _ => {}
        }
    }
    None
}
