//! Checks of arguments that scalar functions, joins and plan nodes must all refuse in the same words.

use super::raise::fail;

pub fn check_reach(reach: f64) -> f64 {
    check_length("reach", reach)
}

pub fn check_limit(limit: f64) -> f64 {
    check_length("distance limit", limit)
}

pub fn check_tolerance(tolerance: f64) -> f64 {
    check_length("tolerance", tolerance)
}

pub fn check_skip(skip: f64) -> f64 {
    check_length("distance to skip", skip)
}

fn check_length(name: &str, length: f64) -> f64 {
    if length.is_nan() || length < 0.0 {
        fail!(ERRCODE_INVALID_PARAMETER_VALUE, "the {name} must be 0 or more, not {length}");
    }
    // Turns -0 into 0.
    length + 0.0
}

/// For a mesh that is neither empty, a point nor a segment.
pub fn refuse_as_segment(facet_count: usize) -> ! {
    let found = match facet_count {
        1 => "a facet with three distinct corners".to_owned(),
        _ => format!("a mesh of {facet_count} facets"),
    };
    fail!(
        ERRCODE_INVALID_PARAMETER_VALUE,
        hint: "The segments come first, and the meshes second. st3d_segment makes a segment.",
        "a first hit needs one segment, not {found}"
    )
}

pub fn check_same_srid(a: i32, b: i32) {
    if a != b {
        fail!(
            ERRCODE_INVALID_PARAMETER_VALUE,
            hint: "Transform one side, or label it with st3d_set_srid.",
            "operation on mixed SRIDs: {a} and {b}"
        );
    }
}
