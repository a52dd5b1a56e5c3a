//! The `cornering` command. Each subcommand has a file of its own.

mod cell;
mod check;
mod completions;
mod draw;
mod equiv;
mod failure;
mod files;
mod new;
mod normalize;
mod run;
mod text;
mod view;

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

/// Check, rewrite and run workflows that cannot deadlock.
#[derive(Debug, Parser)]
#[command(name = "cornering", version, max_term_width = 100, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const EXAMPLES: &str = "\
Examples:
  cornering check examples/bakery.corner
  cornering run examples/bakery.corner --verify --log
  cornering normalize examples/paper/coffee.corner --steps";

#[derive(Debug, Subcommand)]
enum Command {
    New(new::New),
    Check(check::Check),
    Normalize(normalize::Normalize),
    Run(Box<run::Run>),
    Equiv(equiv::Equiv),
    Cell(cell::Cell),
    Draw(draw::Draw),
    View(view::View),
    Completions(completions::Completions),
}

/// The command line. In `--log shop.corner`, clap would take the file for the log's format.
fn arguments() -> Vec<OsString> {
    let mut arguments: Vec<OsString> = std::env::args_os().collect();
    let is_program =
        |word: &OsString| Path::new(word).extension().is_some_and(|end| end == "corner");
    let bare = arguments.windows(2).position(|pair| pair[0] == "--log" && is_program(&pair[1]));
    if let Some(index) = bare {
        arguments[index] = "--log=text".into();
    }
    arguments
}

fn main() -> ExitCode {
    let outcome = match Cli::parse_from(arguments()).command {
        Command::New(command) => command.execute(),
        Command::Check(command) => command.execute(),
        Command::Normalize(command) => command.execute(),
        Command::Run(command) => command.execute(),
        Command::Equiv(command) => command.execute(),
        Command::Cell(command) => command.execute(),
        Command::Draw(command) => command.execute(),
        Command::View(command) => command.execute(),
        Command::Completions(command) => command.execute(Cli::command()),
    };
    outcome.map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}
