//! Peak memory and CPU time at ten times the days.

use std::process::{Command, Stdio};

/// The peak resident memory in MB, and the CPU seconds.
fn measure(scenario: &str, days: u32) -> (f64, f64) {
    let folder = tempfile::tempdir().unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_gridbazaar"));
    command.args(["run", scenario, "--days", &days.to_string(), "--out"]).arg(folder.path());
    let child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap().id() as libc::pid_t;
    // SAFETY: `rusage` is plain numbers, and `wait4` only writes to it and to the status.
    let (status, usage) = unsafe {
        let (mut status, mut usage): (libc::c_int, libc::rusage) = std::mem::zeroed();
        assert_eq!(libc::wait4(child, &raw mut status, 0, &raw mut usage), child);
        (status, usage)
    };
    assert_eq!(status, 0, "{scenario}");
    (
        usage.ru_maxrss as f64 / 1024.0,
        [usage.ru_utime, usage.ru_stime]
            .iter()
            .map(|time| time.tv_sec as f64 + time.tv_usec as f64 / 1e6)
            .sum(),
    )
}

fn main() {
    for (scenario, days) in [("five-bus-learning", 1000), ("eight-players", 20), ("rts24", 20)] {
        let (short, long) = (measure(scenario, days), measure(scenario, 10 * days));
        println!(
            "{scenario}, {days} days and ten times that: {:.1} and {:.1} MB ({:.2}), {:.1} and {:.1} s ({:.1})",
            short.0,
            long.0,
            long.0 / short.0,
            short.1,
            long.1,
            long.1 / short.1
        );
    }
}
