//! How a command ends badly: what is said, and the exit status.

use std::io::{self, Write};
use std::process::ExitCode;

use cornering::{
    BindError, Cause, Diagnostic, Program, ProgramError, RewriteError, RunError, TooLarge,
    UnknownProcess, VerifyError,
};

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

#[derive(Debug)]
pub(crate) enum Failure {
    /// If it has several lines, the last is advice.
    Message(String),
    Program(ProgramError),
    Run(RunError),
    /// The answer to a question was no, and has been printed.
    No,
    /// Whoever reads the output has had enough, which is no fault.
    OutputClosed,
    /// By a signal, which calls for this status.
    Interrupted(u8),
}

pub(crate) fn colour() -> bool {
    anstream::AutoStream::choice(&io::stderr()) != anstream::ColorChoice::Never
}

/// Writes a line to standard error. If that is closed, there is nowhere left to complain.
pub(crate) fn tell(line: impl std::fmt::Display) {
    let _ = writeln!(io::stderr().lock(), "{line}");
}

pub(crate) fn warn(message: impl std::fmt::Display) {
    tell(format_args!("warning: {message}"));
}

pub(crate) fn warn_of(program: &Program) {
    program.warnings().for_each(|warning| tell(warning.render(colour())));
}

impl Failure {
    pub(crate) fn report(self) -> ExitCode {
        let colour = colour();
        tell(match self {
            Failure::Message(message) => match message.rsplit_once('\n') {
                Some((message, help)) => Diagnostic::render_message(message, Some(help), colour),
                None => Diagnostic::render_message(&message, None, colour),
            },
            Failure::Program(error) => error.render(colour),
            Failure::Run(error) => error.render(colour),
            Failure::No => return ExitCode::FAILURE,
            Failure::OutputClosed => return ExitCode::SUCCESS,
            Failure::Interrupted(status) => return ExitCode::from(status),
        });
        ExitCode::FAILURE
    }
}

impl From<String> for Failure {
    fn from(message: String) -> Failure {
        Failure::Message(message)
    }
}

impl From<VerifyError> for Failure {
    fn from(error: VerifyError) -> Failure {
        match error {
            VerifyError::Rewriting(error) => error.into(),
            other => other.to_string().into(),
        }
    }
}

impl From<ProgramError> for Failure {
    fn from(error: ProgramError) -> Failure {
        Failure::Program(error)
    }
}

impl From<RunError> for Failure {
    fn from(error: RunError) -> Failure {
        match error.cause() {
            Cause::TooManyProcesses(_) => {
                Failure::Message(format!("{error}\nraise the limit with --max-processes"))
            }
            _ => Failure::Run(error),
        }
    }
}

impl From<RewriteError> for Failure {
    fn from(error: RewriteError) -> Failure {
        match error {
            RewriteError::Failed(error) => error.into(),
            RewriteError::TooManySteps(_) | RewriteError::TooMuchWork(_) => {
                format!("{error}\nraise the limit with --max-steps").into()
            }
            _ => error.to_string().into(),
        }
    }
}

impl From<UnknownProcess> for Failure {
    fn from(error: UnknownProcess) -> Failure {
        format!("{error}\nchoose a process with --proc NAME").into()
    }
}

impl From<BindError> for Failure {
    fn from(error: BindError) -> Failure {
        error.to_string().into()
    }
}

impl From<TooLarge> for Failure {
    fn from(error: TooLarge) -> Failure {
        error.to_string().into()
    }
}

/// An error that is not given a cause where it arises is one from writing the output.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Failure {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Failure::OutputClosed,
            _ => format!("cannot write the output: {error}").into(),
        }
    }
}
