//! What all benchmarks run in: the reference folder, and the CPU clock.

mod shared;

pub use shared::shared;

/// Of this process, or of its finished children.
pub fn cpu_seconds(who: libc::c_int) -> f64 {
    // SAFETY: `rusage` is plain numbers, and `getrusage` only writes to it.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        assert_eq!(libc::getrusage(who, &raw mut usage), 0);
        usage
    };
    [usage.ru_utime, usage.ru_stime].iter().map(|time| time.tv_sec as f64 + time.tv_usec as f64 / 1e6).sum()
}
