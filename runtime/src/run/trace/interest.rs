//! Whether the current subscriber may listen.
//!
//! `tracing::enabled!` will not do. Per-layer filters keep their verdict on it, and apply that to
//! the next span or event. And to a filter it is neither a span nor an event.

use tracing::level_filters::{LevelFilter, STATIC_MAX_LEVEL};
use tracing::{Level, Metadata, dispatcher};
use tracing_core::callsite::DefaultCallsite;
use tracing_core::metadata::Kind;

use super::TARGET;

/// Stands for our spans or events of one level, with every field that any of them has.
macro_rules! stand_in {
    ($name:literal, $kind:ident, $level:ident, $($field:ident)*) => {{
        static CALLSITE: DefaultCallsite = DefaultCallsite::new(&METADATA);
        static METADATA: Metadata<'static> = tracing_core::metadata! {
            name: $name,
            target: TARGET,
            level: Level::$level,
            fields: &[$(stringify!($field)),*],
            callsite: &CALLSITE,
            kind: Kind::$kind,
        };
        &METADATA
    }};
}

pub(super) fn in_anything() -> bool {
    if LevelFilter::current() == LevelFilter::OFF {
        return false;
    }
    let lifecycle = [
        stand_in!("event", EVENT, ERROR, message event run process cause line column op sort value duration_ns),
        stand_in!("event", EVENT, WARN, message event run process cause line column op attempt duration_ns delay_ns),
        stand_in!("event", EVENT, INFO,
            message event run process parent branch left right cause line column waited_ns link side label op sort value duration_ns),
        stand_in!("run", SPAN, INFO, run entry file engine),
        stand_in!("process", SPAN, INFO, process),
    ];
    lifecycle.into_iter().any(may_want) || in_details()
}

/// In messages and operations.
pub(super) fn in_details() -> bool {
    may_want(stand_in!("event", EVENT, DEBUG,
        message event run process link side seq sort label value op duration_ns line column waited_ns timer delay_ns))
}

/// A callsite's cached interest is that of all subscribers together, so this one is asked itself.
fn may_want(metadata: &'static Metadata<'static>) -> bool {
    *metadata.level() <= STATIC_MAX_LEVEL.min(LevelFilter::current())
        && dispatcher::get_default(|current| !current.register_callsite(metadata).is_never())
}
