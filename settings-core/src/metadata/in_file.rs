//! What a file or an argument may spell in its own way: a key, and a list or table as text.

#[cfg(any(feature = "edit", feature = "watch"))]
mod keys {
    use crate::path::{KeyPath, Segment};
    use crate::schema::{Kind, Schema};
    use crate::text::Text;
    use crate::value::scalar::{Integer, plain_path};

    impl Schema {
        /// Text that is the same for all spellings of `key` in the table at `holder`: the declared
        /// name of a field or a variant, or a map's key in the form of its type.
        pub(crate) fn key_identity(&self, holder: &[Segment], key: &Text) -> Text {
            let Ok(setting) = self.find(KeyPath(holder.to_vec()).key(&**key)) else {
                return key.clone();
            };
            let map = setting.parent().filter(|_| setting.is_item());
            let Some(typed) = map.and_then(|map| map.shape().key.as_ref()) else {
                return if setting.is_item() { key.clone() } else { setting.key().into() };
            };
            let key = Text::from(typed.shape.transforms.apply(key));
            let identity = match (&typed.shape.kind, typed.identify) {
                (Kind::Enum(choice), _) => {
                    choice.find(&key).map(|it| choice.variants[it].name.into())
                }
                (Kind::Path, _) => plain_path(&key).map(Text::from),
                (_, Some(start)) => start()(&key, false),
                (Kind::Integer { .. }, None) => {
                    Integer::parse(&key).map(|it| it.to_string().into())
                }
                _ => None,
            };
            identity.unwrap_or(key)
        }
    }
}

#[cfg(any(feature = "cli", feature = "edit"))]
mod text {
    use crate::limits::Limits;
    use crate::merge::text::parse_text;
    use crate::schema::{Kind, Shape};
    use crate::value::Value;

    impl Value {
        /// Whether this is text that starts as a JSON object does.
        pub(crate) fn spells_object(&self) -> bool {
            self.as_str().is_some_and(|text| text.trim_start().starts_with('{'))
        }

        /// The list or table that this text spells for `shape`, with what is inside it left as it
        /// was typed. Text that spells none comes back as it is, and wrong text as a broken node.
        pub(crate) fn opened(mut self, shape: &Shape, limits: Limits) -> Self {
            let anything = || Shape::any().clone();
            let loose = match shape.kind {
                Kind::List(_) if self.spells_object() => return Self::list([self]),
                // Which items are sections is not its concern.
                Kind::List(_) => Shape { separator: shape.separator, ..Shape::list(anything) },
                _ => shape.clone(),
            };
            parse_text(&loose, &mut self, limits);
            self
        }
    }
}
