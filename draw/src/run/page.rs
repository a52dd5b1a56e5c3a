//! The interactive page. Its source is in `page/`.

use cornering_calculus::ir::Internal;

use super::Trace;

const PAGE: &str = include_str!("../../page/page.html");
const STYLE: &str = include_str!("../../page/page.css");
const SCRIPT: &str = concat!(
    include_str!("../../page/src/model.js"),
    include_str!("../../page/src/marks.js"),
    include_str!("../../page/src/diagram.js"),
    include_str!("../../page/src/panels.js"),
    include_str!("../../page/src/main.js"),
);

impl Trace {
    /// One self-contained page on which to step through the run.
    pub fn to_html(&self) -> String {
        let Ok(data) = serde_json::to_string(self) else {
            return Internal("a trace could not be written as JSON").to_string();
        };
        // With no `<` in it, the data cannot close its element. It goes in last, so that no text
        // of the user's is taken for a placeholder.
        let data = data.replace('<', "\\u003c");
        PAGE.replacen("/*STYLE*/", STYLE, 1)
            .replacen("/*SCRIPT*/", SCRIPT, 1)
            .replacen("/*DATA*/", &data, 1)
    }
}
