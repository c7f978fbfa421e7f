//! What one command of the program costs in time and memory.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

pub struct Cost {
    pub cpu_seconds: f64,
    pub wall_seconds: f64,
    pub peak_mb: f64,
}

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_gridbazaar");

pub fn measure(command: &str, scenario: &Path, options: &str) -> Cost {
    measure_program(Path::new(PROGRAM), command, scenario, options)
}

pub fn measure_program(program: &Path, command: &str, scenario: &Path, options: &str) -> Cost {
    let (folder, start, mut program) = (tempfile::tempdir().unwrap(), Instant::now(), Command::new(program));
    program.args(command.split(' ')).arg(scenario).args(options.split(' ')).arg("--out").arg(folder.path());
    let child = program.stdout(Stdio::null()).stderr(Stdio::null()).spawn().map(|child| child.id()).unwrap()
        as libc::pid_t;
    // SAFETY: `rusage` is plain numbers, and `wait4` only writes to it and to the status.
    let (status, usage) = unsafe {
        let (mut status, mut usage): (libc::c_int, libc::rusage) = std::mem::zeroed();
        assert_eq!(libc::wait4(child, &raw mut status, 0, &raw mut usage), child);
        (status, usage)
    };
    assert_eq!(status, 0, "{program:?}");
    let cpu_seconds = [usage.ru_utime, usage.ru_stime]
        .iter()
        .map(|time| time.tv_sec as f64 + time.tv_usec as f64 / 1e6)
        .sum();
    Cost {
        cpu_seconds,
        wall_seconds: start.elapsed().as_secs_f64(),
        peak_mb: usage.ru_maxrss as f64 / 1024.0,
    }
}
