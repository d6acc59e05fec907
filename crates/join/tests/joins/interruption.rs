//! A failure on any thread stops them all, and leaves them usable.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Barrier;

use st3d_geometry::interrupt::checkpoint;

use crate::support::workers;

fn until_stopped() -> Result<(), &'static str> {
    loop {
        checkpoint();
    }
}

#[test]
fn failures_reach_the_caller() {
    let workers = workers(3);
    let message = |work: &dyn Fn() -> Result<(), &'static str>| {
        *catch_unwind(AssertUnwindSafe(work)).unwrap_err().downcast::<&str>().unwrap()
    };
    assert_eq!(workers.share(2, until_stopped, || Err("leader")), Err("leader"));
    assert_eq!(message(&|| workers.share(2, until_stopped, || panic!("leader"))), "leader");
    let both = Barrier::new(2);
    let one_fails = || if both.wait().is_leader() { Err("helper") } else { until_stopped() };
    assert_eq!(workers.share(2, one_fails, || Ok(())), Err("helper"));
    let one_panics = || if both.wait().is_leader() { panic!("helper") } else { until_stopped() };
    assert_eq!(message(&|| workers.share(2, one_panics, || Ok(()))), "helper");
    assert_eq!(workers.share(2, || Ok::<(), ()>(()), || Ok(())), Ok(()));
}
