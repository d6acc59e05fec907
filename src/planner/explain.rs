//! What EXPLAIN shows of `St3dJoin` and `St3dSearch`: the conditions, and with ANALYZE each stage's counts and time.

use std::ffi::{CStr, CString};
use std::ptr::null;

use pgrx::pg_sys::{self, ExplainState};
use st3d_join::{Report, Stage, StageReport};

use super::recipe::{Mode, Recipe};
use crate::join::reports::device_name;

fn c_string(text: String) -> CString {
    CString::new(text).expect("our own words hold no NUL")
}

/// # Safety
/// The plan must be ours, and the rest EXPLAIN's.
pub(super) unsafe fn show(
    plan: *mut pg_sys::Plan,
    report: &Report,
    ancestors: *mut pg_sys::List,
    out: *mut ExplainState,
) {
    // SAFETY: the caller's promise.
    unsafe {
        let recipe = Recipe::of_plan(&*plan.cast());
        let names = pg_sys::set_deparse_context_plan((*out).deparse_cxt, plan, ancestors);
        let show = |label: &CStr, expression| {
            pg_sys::ExplainPropertyText(
                label.as_ptr(),
                pg_sys::deparse_expression(expression, names, true, false),
                out,
            )
        };
        let labels = if recipe.mode == Mode::Join {
            let kind = c_string(format!("{:?}", recipe.join_kind()));
            pg_sys::ExplainPropertyText(c"Join Type".as_ptr(), kind.as_ptr(), out);
            [c"Join Cond", c"Join Filter"]
        } else {
            [c"Search Cond", c"Search Filter"]
        };
        for (label, expression) in [(labels[0], recipe.clause), (c"Order By", recipe.order)] {
            if !expression.is_null() {
                show(label, expression);
            }
        }
        for (label, list) in [(c"One-Time Filter", recipe.gate), (labels[1], recipe.join_filter)] {
            if !list.is_null() {
                show(label, pg_sys::make_ands_explicit(list).cast());
            }
        }
        if (*out).analyze {
            if let Some(count) = report.open_meshes {
                pg_sys::ExplainPropertyUInteger(c"Open Meshes".as_ptr(), null(), count, out);
            }
            pg_sys::ExplainOpenGroup(c"Stages".as_ptr(), c"Stages".as_ptr(), false, out);
            report.stages().for_each(|(stage, report)| show_stage(stage, &report, out));
            pg_sys::ExplainCloseGroup(c"Stages".as_ptr(), c"Stages".as_ptr(), false, out);
        }
    }
}

/// # Safety
/// `out` must be EXPLAIN's state.
unsafe fn show_stage(stage: Stage, report: &StageReport, out: *mut ExplainState) {
    let (StageReport { pairs_in, confirmed, removed, bytes_read, time, .. }, device) =
        (*report, device_name(report));
    // SAFETY: the caller's promise. Each string lasts for its call.
    unsafe {
        let milliseconds = (*out).timing.then_some(time.as_secs_f64() * 1000.0);
        if (*out).format == pg_sys::ExplainFormat::EXPLAIN_FORMAT_TEXT {
            let time = milliseconds.map_or(String::new(), |time| format!(" time={time:.3} ms"));
            let line = format!(
                "device={device} pairs={pairs_in} confirmed={confirmed} removed={removed} bytes={bytes_read}{time}"
            );
            return pg_sys::ExplainPropertyText(
                c_string(format!("Stage {stage}")).as_ptr(),
                c_string(line).as_ptr(),
                out,
            );
        }
        pg_sys::ExplainOpenGroup(c"Stage".as_ptr(), null(), true, out);
        for (label, text) in [(c"Stage", stage.to_string()), (c"Device", device.into())] {
            pg_sys::ExplainPropertyText(label.as_ptr(), c_string(text).as_ptr(), out);
        }
        for (label, count) in [
            (c"Pairs In", pairs_in),
            (c"Confirmed", confirmed),
            (c"Removed", removed),
            (c"Bytes Read", bytes_read),
        ] {
            pg_sys::ExplainPropertyUInteger(label.as_ptr(), null(), count, out);
        }
        milliseconds.inspect(|&time| {
            pg_sys::ExplainPropertyFloat(c"Time".as_ptr(), c"ms".as_ptr(), time, 3, out)
        });
        pg_sys::ExplainCloseGroup(c"Stage".as_ptr(), null(), true, out);
    }
}
