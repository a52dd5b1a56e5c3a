//! `cornering equiv`

use std::io::{self, Write};
use std::path::PathBuf;

use cornering::{RewriteOptions, Verdict, limits};

use crate::failure::{Failure, Outcome};
use crate::files::load;

/// Say whether two processes are convertible, and if not, where they first differ
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  cornering equiv shop.corner before after")]
pub(crate) struct Equiv {
    /// The program
    #[arg(value_hint = clap::ValueHint::FilePath)]
    file: PathBuf,
    /// One process
    a: String,
    /// The other; parameters are matched by position
    b: String,
    /// Give up after this many rewrite steps
    #[arg(long, value_name = "N", default_value_t = limits::REWRITE_STEPS)]
    max_steps: u64,
}

impl Equiv {
    pub(crate) fn execute(self) -> Outcome {
        let program = load(&self.file)?;
        let [a, b] =
            [&self.a, &self.b].map(|name| program.process(name).map_err(|error| error.to_string()));
        let (a, b, options) = (a?, b?, RewriteOptions::new().max_steps(self.max_steps));
        let pair = format!("`{}` and `{}`", a.name(), b.name());
        match a.compare(b, options)? {
            Verdict::Convertible => Ok(writeln!(io::stdout(), "{pair} are convertible")?),
            Verdict::Different(difference) => {
                // The answer is no, whether or not anyone reads it.
                let _ = writeln!(io::stdout(), "{pair} are not convertible; they differ in {difference}");
                Err(Failure::No)
            }
            Verdict::Undecided(reason) => Err(format!(
                "whether {pair} are convertible is not decided: {reason}\nto compare them on given inputs, run both"
            )
            .into()),
        }
    }
}
