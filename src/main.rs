//! The `petrival` command.

fn main() -> std::process::ExitCode {
    petrival::cli::main()
}
