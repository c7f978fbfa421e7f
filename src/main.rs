//! The `gridbazaar` command.

fn main() -> std::process::ExitCode {
    gridbazaar::cli::main(std::env::args_os()).into()
}
