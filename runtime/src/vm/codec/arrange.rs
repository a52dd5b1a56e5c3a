//! Matching what the application calls a struct's fields and an enum's variants with the program's.

use cornering_calculus::ir::{Case, Checked, Form, Shape, TypeId, closest, deep, normalized};
use cornering_calculus::{Value, limits};
use rustc_hash::FxHashMap;

use super::Misfit;

/// A value that does not [fit](Value::fits) `ty`, with its structs' fields in declared order if
/// that is all that is wrong.
#[cold]
pub(super) fn arrange(program: &Checked, value: &Value, ty: TypeId) -> Result<Value, Misfit> {
    Arranger { program, arranged: FxHashMap::default() }.value(value, ty)
}

struct Arranger<'a> {
    program: &'a Checked,
    /// Parts can be shared, so a small graph may stand for a huge tree. A list is known by its
    /// length too, since its rest shares its storage.
    arranged: FxHashMap<(*const Value, usize, TypeId), Value>,
}

impl Arranger<'_> {
    fn value(&mut self, value: &Value, ty: TypeId) -> Result<Value, Misfit> {
        let parts = value.children();
        if parts.is_empty() {
            return self.rebuild(value, ty);
        }
        let key = (parts.as_ptr(), parts.len(), ty);
        if let Some(known) = self.arranged.get(&key) {
            return Ok(known.clone());
        }
        let arranged = deep(|| self.rebuild(value, ty))?;
        self.arranged.insert(key, arranged.clone());
        Ok(arranged)
    }

    fn rebuild(&mut self, value: &Value, ty: TypeId) -> Result<Value, Misfit> {
        let program = self.program;
        match (value, program.types.shape(ty)) {
            (&Value::Float(number), Shape::Float) if !number.is_finite() => {
                Err(Misfit::not_finite(number))
            }
            (Value::List(items), Shape::List(_)) if items.len() > limits::LIST_ITEMS => {
                Err(Misfit::too_long())
            }
            (Value::List(_), Shape::List(item)) => self.parts(value, &[item]).map(Value::list),
            (Value::Tuple(parts), Shape::Tuple(types)) if parts.len() == types.len() => {
                self.parts(value, types).map(Value::tuple)
            }
            (Value::Struct(given), Shape::Declared(declared))
                if let Some(mut fields) = GivenFields::of(program, ty)
                    && [&*fields.case.constructor.name, &program.names[declared.name]]
                        .contains(&&*normalized(given.name())) =>
            {
                for (name, value) in given.fields() {
                    fields.set(name, |ty| self.value(value, ty))?;
                }
                fields.finish()
            }
            (Value::Variant(given), Shape::Declared(_)) => {
                let case = variant(program, ty, given.name(), given.parts().len())?;
                Ok(Value::build(&case.constructor, self.parts(value, &case.parts)?))
            }
            _ if value.fits(&program.types, ty) => Ok(value.clone()),
            _ => Err(Misfit::value(program, value, ty)),
        }
    }

    /// A list's items share one type.
    fn parts(&mut self, whole: &Value, types: &[TypeId]) -> Result<Vec<Value>, Misfit> {
        let (constructor, parts) = (whole.constructor().map(|it| &**it), whole.children());
        let part = |(index, (part, &ty))| {
            self.value(part, ty).map_err(|it| it.within(constructor, index, parts.len()))
        };
        parts.iter().zip(types.iter().cycle()).enumerate().map(part).collect()
    }
}

/// The variant of `ty` that has this name, and `count` parts.
pub(super) fn variant<'a>(
    program: &'a Checked,
    ty: TypeId,
    name: &str,
    count: usize,
) -> Result<&'a Case, Misfit> {
    let declared = match program.types.shape(ty) {
        Shape::Declared(declared) if !matches!(declared.form(), Form::Struct(_)) => declared,
        _ => return Err(Misfit::not(program, format_args!("the variant `{name}`"), ty)),
    };
    match declared.find(&normalized(name)) {
        Some((_, case)) if case.parts.len() == count => Ok(case),
        Some((_, case)) => Err(Misfit::new(format_args!(
            "`{name}` takes {} in the program, but is given {count}",
            case.parts.len()
        ))),
        None => {
            let known = declared.cases.iter().map(|case| &*case.constructor.name);
            Err(unknown(&program.show_type(ty), "variant", name, known))
        }
    }
}

#[cold]
fn unknown<'a>(
    owner: &str,
    kind: &str,
    name: &str,
    known: impl Iterator<Item = &'a str>,
) -> Misfit {
    let hint = closest(name, known).map_or(String::new(), |it| format!("; did you mean `{it}`?"));
    Misfit::new(format_args!("{owner} has no {kind} `{}`{hint}", name.escape_debug()))
}

/// A struct whose fields are being given, in any order.
pub(super) struct GivenFields<'a> {
    program: &'a Checked,
    case: &'a Case,
    values: Vec<Option<Value>>,
    /// The field after the last that was given.
    likely: usize,
}

impl<'a> GivenFields<'a> {
    /// `None` unless `ty` is a struct.
    pub(super) fn of(program: &'a Checked, ty: TypeId) -> Option<Self> {
        let case = program.types.cases(ty).first()?;
        matches!(case.constructor.form, Form::Struct(_)).then(|| GivenFields {
            program,
            case,
            values: vec![None; case.parts.len()],
            likely: 0,
        })
    }

    /// A field that the struct lacks is refused, or a misspelt `Option` would pass for `None`.
    pub(super) fn set(
        &mut self,
        name: &str,
        value: impl FnOnce(TypeId) -> Result<Value, Misfit>,
    ) -> Result<(), Misfit> {
        let Case { constructor, parts, .. } = self.case;
        let names = constructor.fields();
        let index = match names.get(self.likely) {
            Some(likely) if **likely == *name => self.likely,
            _ => self.case.field(&normalized(name)).ok_or_else(|| {
                unknown(&constructor.name, "field", name, names.iter().map(|name| &**name))
            })?,
        };
        let value = value(parts[index]).map_err(|it| it.within(Some(constructor), index, 0))?;
        self.likely = index + 1;
        match self.values[index].replace(value) {
            Some(_) => Err(Misfit::new(format_args!("the field `{name}` is given twice"))),
            None => Ok(()),
        }
    }

    /// As in JSON, an `Option` that is left out is `None`.
    pub(super) fn finish(self) -> Result<Value, Misfit> {
        let Case { constructor, parts, .. } = self.case;
        let fields = self.values.into_iter().zip(parts).zip(constructor.fields());
        let values = fields.map(|((value, &ty), name)| {
            (value.or_else(|| none(self.program, ty)))
                .ok_or_else(|| Misfit::new(format_args!("the field `{name}` is missing")))
        });
        Ok(Value::build(constructor, values.collect::<Result<_, _>>()?))
    }
}

/// The `None` of `ty`, if that is an `Option`.
pub(super) fn none(program: &Checked, ty: TypeId) -> Option<Value> {
    let first = &program.types.cases(ty).first()?.constructor;
    (first.form == Form::Optional).then(|| Value::build(first, vec![]))
}
