//! The `gridbazaar` command.

/// A day frees and takes again several MB, which the usual allocator hands back to the system each time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    gridbazaar::cli::main(std::env::args_os()).into()
}
