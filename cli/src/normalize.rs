//! `cornering normalize`

use std::io::{self, Write};

use cornering::{RewriteOptions, Side, Strategy, limits};

use crate::failure::Outcome;
use crate::files::{Target, load};

/// Rewrite a process to its normal form
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  cornering normalize examples/paper/coffee.corner
  cornering normalize examples/bakery.corner --steps --strategy random --seed 7")]
pub(crate) struct Normalize {
    #[command(flatten)]
    target: Target,
    /// Print the term, and then each step with its rule
    #[arg(long)]
    steps: bool,
    /// Which redex each step contracts [default: leftmost]
    #[arg(long, value_enum)]
    strategy: Option<StrategyName>,
    /// The seed for the random strategy, which it implies [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// The side whose actions come first in the normal form
    #[arg(long, value_enum, default_value_t = Bias::Left)]
    bias: Bias,
    /// Give up after this many steps
    #[arg(long, value_name = "N", default_value_t = limits::REWRITE_STEPS)]
    max_steps: u64,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum StrategyName {
    Leftmost,
    Rightmost,
    Random,
}

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
enum Bias {
    Left,
    Right,
}

impl Normalize {
    pub(crate) fn execute(self) -> Outcome {
        let program = load(&self.target.file)?;
        let process = program.process(&self.target.process)?;
        let strategy = self.strategy.or(self.seed.map(|_| StrategyName::Random));
        let bias = if self.bias == Bias::Left { Side::Left } else { Side::Right };
        let options =
            RewriteOptions::new().max_steps(self.max_steps).bias(bias).strategy(match strategy {
                None | Some(StrategyName::Leftmost) => Strategy::Leftmost,
                Some(StrategyName::Rightmost) => Strategy::Rightmost,
                Some(StrategyName::Random) => Strategy::Random(self.seed.unwrap_or_default()),
            });
        let mut out = io::stdout().lock();
        if self.steps {
            let mut term = process.term(options)?;
            writeln!(out, "{:7} {}", "", term.to_source()?)?;
            while let Some(rule) = term.step()? {
                writeln!(out, "{rule:7} {}", term.to_source()?)?;
            }
            return Ok(());
        }
        let normal_form = match strategy {
            Some(_) => process.term(options)?.normalize()?,
            None => process.normal_form(options)?,
        };
        Ok(writeln!(out, "{}", normal_form.to_indented_source()?)?)
    }
}
