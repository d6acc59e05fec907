//! The driver's errors, as a join's.

use cudarc::driver::DriverError;
use st3d_join::JoinError;

pub type Outcome<T> = Result<T, JoinError>;

/// Names what was being done.
pub(super) fn during<T>(activity: &str, result: Result<T, DriverError>) -> Outcome<T> {
    result.map_err(|error| {
        let meaning = error.error_string().map(|text| text.to_string_lossy()).unwrap_or_default();
        JoinError::Device(format!("could not {activity}: {meaning} ({:?})", error.0))
    })
}
