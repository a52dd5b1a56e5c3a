//! Cells in the paper's notation.

use std::fmt::{self, Display};

use super::{Cell, Exchange, Form, Sort};
use crate::base::side::Side;
use crate::base::stack::deep;

pub(super) fn joined(items: &[impl Display], joint: &str) -> String {
    items.iter().map(ToString::to_string).collect::<Vec<_>>().join(joint)
}

fn object(wires: &[Sort]) -> String {
    if let [only] = wires { only.to_string() } else { format!("({})", wires.join(", ")) }
}

impl Display for Exchange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.toward.arrow(), object(&self.wires))
    }
}

/// On one line. With `{:#}`, each row of a vertical composite has a line, and each branch a name.
impl Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(f, 0)
    }
}

impl fmt::Debug for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Display::fmt(self, f)
    }
}

impl Cell {
    fn write(&self, f: &mut fmt::Formatter<'_>, indent: usize) -> fmt::Result {
        let edges = self.edges();
        let sign = match self.form() {
            Form::Morphism(name) => return write!(f, "⌜{name}⌝"),
            Form::Put(side) => return write!(f, "{}{}", object(&edges.top), side.choose('⌟', '⌞')),
            Form::Get(side) => {
                return write!(f, "{}{}", object(&edges.bottom), side.choose('⌝', '⌜'));
            }
            Form::Identity => return write!(f, "1[{}]", edges.top.join(", ")),
            Form::Through => return write!(f, "id[{}]", joined(&edges.sides[Side::Left], " ")),
            Form::Crossing => return write!(f, "swap[{}]", edges.top.join(", ")),
            Form::Copy => return write!(f, "copy[{}]", edges.top.join(", ")),
            Form::Discard => return write!(f, "drop[{}]", edges.top.join(", ")),
            Form::Branch(name) if f.alternate() => {
                write!(f, "( // {name}\n{}", " ".repeat(indent + 4))?;
                deep(|| self.parts()[0].write(f, indent + 2))?;
                return write!(f, "\n{})", " ".repeat(indent + 2));
            }
            Form::Vertical if f.alternate() => &format!("\n{}· ", " ".repeat(indent)),
            Form::Vertical | Form::Branch(_) => " · ",
            Form::Horizontal => " | ",
        };
        self.parts().iter().enumerate().try_for_each(|(index, part)| {
            let [open, close] = if matches!(part.form(), Form::Vertical | Form::Horizontal) {
                ["(", ")"]
            } else {
                [""; 2]
            };
            write!(f, "{}{open}", if index == 0 { "" } else { sign })?;
            deep(|| part.write(f, indent))?;
            f.write_str(close)
        })
    }
}
