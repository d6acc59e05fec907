//! The driver's errors, as a join's.

use cudarc::driver::DriverError;
use cudarc::driver::sys::CUresult::*;
use st3d_join::{Harm, JoinError};

pub type Outcome<T> = Result<T, JoinError>;

/// Names what was being done.
pub(super) fn during<T>(activity: &str, result: Result<T, DriverError>) -> Outcome<T> {
    result.map_err(|error| {
        let harm = match error.0 {
            CUDA_ERROR_OUT_OF_MEMORY => Harm::Passing,
            // After these, the driver's manual says that the process must end.
            CUDA_ERROR_ECC_UNCORRECTABLE
            | CUDA_ERROR_ILLEGAL_ADDRESS
            | CUDA_ERROR_LAUNCH_TIMEOUT
            | CUDA_ERROR_ASSERT
            | CUDA_ERROR_HARDWARE_STACK_ERROR
            | CUDA_ERROR_ILLEGAL_INSTRUCTION
            | CUDA_ERROR_MISALIGNED_ADDRESS
            | CUDA_ERROR_INVALID_ADDRESS_SPACE
            | CUDA_ERROR_INVALID_PC
            | CUDA_ERROR_LAUNCH_FAILED
            | CUDA_ERROR_EXTERNAL_DEVICE => Harm::ToProcess,
            _ => Harm::ToContext,
        };
        let meaning = error.error_string().map(|text| text.to_string_lossy()).unwrap_or_default();
        JoinError::Device(format!("could not {activity}: {meaning} ({:?})", error.0), harm)
    })
}
