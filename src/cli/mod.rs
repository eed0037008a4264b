//! The command line: one small file for each command, which reads, calls the library and prints.

mod assess;
mod bounds;
mod check;
mod classes;
mod convert;
mod delay;
mod draw;
mod edit;
mod example;
mod failure;
mod guard;
mod input;
mod job;
mod limits;
pub(crate) mod memory;
mod message;
mod names;
mod output;
mod play;
mod plot;
mod reach;
mod reduce;
mod report;
mod resources;
mod simulate;
mod steady;
mod timing;
mod trace;
mod vary;
mod verify;
mod warnings;
mod watch;
mod windows;

use std::io::Write;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use failure::{Outcome, Status};
pub use memory::Counting;

const OVERVIEW: &str = "\
Start with a bundled table of tasks:
  petrival example ecu > ecu.csv
  petrival assess ecu.csv
or with a bundled net:
  petrival example scheduler > scheduler.net
  petrival bounds scheduler.net
or draw one:
  petrival edit

Exit status: 0 answered; 1 the answer is no; 2 bad input or usage; 3 undecided or unsupported.";

/// When things happen in a time Petri net
#[derive(Parser)]
#[command(name = "petrival", version, after_help = OVERVIEW, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Say which method ran, what it gained, and why others declined; twice for incidental work too
    #[arg(short, long, global = true, action = clap::ArgAction::Count, display_order = 101)]
    verbose: u8,
}

#[derive(Subcommand)]
enum Command {
    Assess(assess::Args),
    Bounds(bounds::Args),
    Delay(delay::Args),
    Reach(reach::Args),
    Windows(windows::Args),
    Reduce(reduce::Args),
    Classes(classes::Args),
    Verify(verify::Args),
    Check(check::Args),
    Simulate(simulate::Args),
    Steady(steady::Args),
    Edit(edit::Args),
    Draw(draw::Args),
    Report(report::Args),
    Convert(convert::Args),
    Example(example::Args),
    /// Print completions for a shell
    #[command(
        after_help = "Example:\n  petrival completions bash > ~/.local/share/bash-completion/completions/petrival"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the manual page
    #[command(after_help = "Example:\n  petrival man | man -l -")]
    Man,
}

/// Runs the command in the arguments of the process.
pub fn main() -> ExitCode {
    ExitCode::from(run(std::env::args_os()))
}

/// Runs a command, and returns its exit status. It may end the process, as a limit or `--help` does.
pub fn run(arguments: impl IntoIterator<Item = std::ffi::OsString>) -> u8 {
    let cli = Cli::parse_from(arguments);
    message::show_log(cli.verbose);
    let outcome = match cli.command {
        Command::Assess(args) => args.run(),
        Command::Bounds(args) => args.run(),
        Command::Delay(args) => args.run(),
        Command::Reach(args) => args.run(),
        Command::Windows(args) => args.run(),
        Command::Reduce(args) => args.run(),
        Command::Classes(args) => args.run(),
        Command::Verify(args) => args.run(),
        Command::Check(args) => args.run(),
        Command::Simulate(args) => args.run(),
        Command::Steady(args) => args.run(),
        Command::Edit(args) => args.run(),
        Command::Draw(args) => args.run(),
        Command::Report(args) => args.run(),
        Command::Convert(args) => args.run(),
        Command::Example(args) => args.run(),
        Command::Completions { shell } => completions(shell),
        Command::Man => output::print(manual).map(|()| Status::Answered),
    };
    outcome.unwrap_or_else(failure::Failure::report) as u8
}

fn completions(shell: clap_complete::Shell) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "petrival", &mut script);
    output::print(|out| out.write_all(&script)).map(|()| Status::Answered)
}

/// One page, with a section for each command.
fn manual(out: &mut dyn Write) -> std::io::Result<()> {
    let command = Cli::command().disable_help_subcommand(true);
    let page = clap_mangen::Man::new(command.clone());
    page.render_title(out)?;
    page.render_name_section(out)?;
    page.render_synopsis_section(out)?;
    let example = |out: &mut dyn Write, command: &clap::Command| {
        let text = command.get_after_help().map(ToString::to_string).unwrap_or_default();
        writeln!(out, ".PP\n.nf\n{}\n.fi", text.replace('\\', r"\e").replace('-', r"\-"))
    };
    writeln!(out, ".SH DESCRIPTION")?;
    example(out, &command)?;
    for own in command.get_subcommands() {
        let page =
            clap_mangen::Man::new(own.clone().bin_name(format!("petrival {}", own.get_name())));
        let mut sections = Vec::new();
        page.render_synopsis_section(&mut sections)?;
        page.render_description_section(&mut sections)?;
        page.render_options_section(&mut sections)?;
        writeln!(out, ".SH {}", own.get_name().to_uppercase())?;
        out.write_all(String::from_utf8_lossy(&sections).replace(".SH ", ".SS ").as_bytes())?;
        example(out, own)?;
    }
    Ok(())
}
