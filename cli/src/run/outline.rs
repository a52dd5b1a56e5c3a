//! How to write a value, for a person who knows only the name of its type.

use cornering::{Type, TypeKind};

/// How many fields, variants or parts are shown.
const MOST: usize = 12;

/// The outermost level of its JSON, such as `{"item": Text, "count": Int}`, if its name hides that.
pub(super) fn outline(ty: Type<'_>) -> Option<String> {
    match ty.kind() {
        TypeKind::Struct(fields) => {
            let fields = fields.iter().map(|(name, ty)| format!("\"{name}\": {ty}"));
            Some(format!("{{{}}}", listed(fields, ", ")))
        }
        TypeKind::Enum(variants) => {
            Some(listed(variants.iter().map(|(name, parts)| variant(name, parts)), " or "))
        }
        TypeKind::Option(inner) => Some(format!("null or {inner}")),
        TypeKind::List(item) => Some(format!("[{item}, …]")),
        _ => None,
    }
}

fn variant(name: &str, parts: &[Type<'_>]) -> String {
    match parts {
        [] => format!("\"{name}\""),
        [part] => format!("{{\"{name}\": {part}}}"),
        _ => format!("{{\"{name}\": [{}]}}", listed(parts.iter().map(Type::to_string), ", ")),
    }
}

fn listed(items: impl ExactSizeIterator<Item = String>, separator: &str) -> String {
    let more = (items.len() > MOST).then(|| "…".to_owned());
    items.take(MOST).chain(more).collect::<Vec<_>>().join(separator)
}
