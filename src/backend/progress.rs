//! A join's progress, where other connections can see it without any preloading.
//!
//! It lives in the last three progress counters of the backend's status entry. No command of
//! PostgreSQL's uses those, so that a join inside `COPY` or `CREATE INDEX` disturbs nothing.

use pgrx::pg_sys;

const COUNTERS: [i32; 3] = [17, 18, 19];

/// The first counter. It names the process, since a terminated one leaves its counters to the next.
fn mark(pid: i32, phase: Phase) -> i64 {
    0x3D_5300 << 40 | (phase as i64) << 32 | i64::from(pid)
}

#[derive(Clone, Copy, PartialEq)]
pub enum Phase {
    Gathering = 1,
    Joining = 2,
}

#[derive(Clone, Copy)]
pub struct Progress {
    pub phase: Phase,
    /// Rows read while gathering, and left rows finished while joining.
    pub done: u32,
    /// 0 while that is not known.
    pub total: u32,
    pub pairs: u64,
}

fn store(values: [i64; 3]) {
    // SAFETY: both arrays have three entries, and the counters exist.
    unsafe { pg_sys::pgstat_progress_update_multi_param(3, COUNTERS.as_ptr(), values.as_ptr()) }
}

/// Takes the progress down when it is dropped, after an error too.
#[derive(Default)]
pub struct Publisher;

impl Publisher {
    pub fn publish(&self, progress: Progress) {
        let counts = i64::from(progress.done) << 32 | i64::from(progress.total);
        store([mark(std::process::id() as i32, progress.phase), counts, progress.pairs as i64]);
    }
}

impl Drop for Publisher {
    fn drop(&mut self) {
        store([0; 3]);
    }
}

/// The process and the progress of each join that the caller may see, as in `pg_stat_activity`.
pub fn of_all_backends() -> Vec<(i32, Progress)> {
    #[cfg(feature = "pg15")]
    use pg_sys::pgstat_fetch_stat_local_beentry as entry_at;
    #[cfg(not(feature = "pg15"))]
    use pg_sys::pgstat_get_local_beentry_by_index as entry_at;

    // SAFETY: the entries are this transaction's own copy, numbered from 1.
    unsafe {
        let may_see = |role: pg_sys::Oid| pg_sys::has_privs_of_role(pg_sys::GetUserId(), role);
        let entries = (1..=pg_sys::pgstat_fetch_stat_numbackends())
            .filter_map(|number| entry_at(number).as_ref());
        let visible = entries.map(|entry| &entry.backendStatus).filter(|status| {
            may_see(status.st_userid) || may_see(pg_sys::ROLE_PG_READ_ALL_STATS.into())
        });
        let decoded = visible.filter_map(|status| {
            let [first, counts, pairs] = COUNTERS.map(|at| status.st_progress_param[at as usize]);
            let phase = [Phase::Gathering, Phase::Joining]
                .into_iter()
                .find(|&phase| first == mark(status.st_procpid, phase))?;
            Some((
                status.st_procpid,
                Progress {
                    phase,
                    done: (counts >> 32) as u32,
                    total: counts as u32,
                    pairs: pairs as u64,
                },
            ))
        });
        decoded.collect()
    }
}
