//! The last touches to a value that has won: its secrecy, its spelling and its mends.

use std::path::{Path, PathBuf};

use super::{Merger, Scope};
use crate::fault::Fault;
use crate::place::{At, Site};
use crate::schema::{Kind, Mend, Secrecy, Shape};
use crate::text::Text;
use crate::value::{Data, Marks, Style, Value};

impl<'s> Merger<'s, '_> {
    pub(super) fn finish_leaf(&mut self, shape: &Shape, leaf: &mut Value, scope: Scope<'s>) {
        let is_typed = leaf.marks.has(Marks::TYPED);
        match scope.secrecy {
            Secrecy::Secret | Secrecy::Veiled => self.conceal(leaf),
            Secrecy::Public => leaf.marks.add(Marks::PUBLIC),
            Secrecy::ByName => {}
        }
        // A value of the wrong kind may hold secrets that were never told apart.
        let fits = matches!(shape.kind, Kind::Any) || shape.is_leaf() == leaf.style().is_some();
        if !fits && !is_typed && !matches!(leaf.data, Data::Null | Data::Broken(_)) {
            leaf.data = Data::broken(shape.mismatch(leaf));
        }
        if is_typed && matches!(shape.kind, Kind::Custom) {
            // Its picture may not read back, so nothing may make the binder try.
            leaf.at = At::DEFAULT;
            return;
        }
        for &mend in scope.mends {
            let Data::Scalar(text, style) = &leaf.data else { break };
            leaf.data = match self.mend(mend, text, leaf.at) {
                Ok(mended) if mended == **text => continue,
                Ok(mended) => Data::Scalar(mended.into(), *style),
                Err(fault) => Data::broken(fault),
            };
            leaf.marks.remove(Marks::TYPED);
        }
        match (&shape.kind, &leaf.data) {
            (Kind::Enum(choice), Data::Scalar(name, _)) => {
                if let Some(found) = choice.find(name) {
                    leaf.data =
                        Data::Scalar(Text::Static(choice.variants[found].name), Style::String);
                }
            }
            (Kind::Bool | Kind::Integer { .. } | Kind::Float, Data::Scalar(_, Style::String))
                if scope.policy.strict
                    && matches!(self.around.places.get(leaf.at).site, Site::Document(_)) =>
            {
                let fault = Fault::invalid(format!("expected {}", shape.expected())).found(leaf);
                leaf.data = Data::broken(fault.hint("remove the quotes"));
            }
            _ => {}
        }
    }

    fn mend(&self, mend: Mend, text: &str, at: At) -> Result<String, Fault> {
        Ok(match mend {
            Mend::Trim => text.trim().to_owned(),
            Mend::Lowercase => text.to_lowercase(),
            Mend::Uppercase => text.to_uppercase(),
            Mend::Resolve if text.trim().is_empty() => text.to_owned(),
            Mend::Resolve => {
                self.resolve(Path::new(text.trim()), at)?.into_os_string().into_string().map_err(
                    |_| {
                        Fault::invalid(
                            "cannot be resolved, since its folder's name is not valid Unicode",
                        )
                    },
                )?
            }
        })
    }

    /// Expands `~`, and anchors a relative path at the file that set it or else at the loader's folder.
    fn resolve(&self, path: &Path, at: At) -> Result<PathBuf, Fault> {
        let anchored = if let Ok(rest) = path.strip_prefix("~") {
            let home = self.around.home.ok_or_else(|| {
                Fault::invalid("starts with `~`, but HOME is not set")
                    .hint("set HOME, or write the path in full")
            })?;
            Path::new(home).components().chain(rest.components()).collect()
        } else {
            let file =
                self.around.places.document(at).and_then(|document| document.path.as_deref());
            file.and_then(Path::parent).or(self.around.dir).unwrap_or(Path::new("")).join(path)
        };
        std::path::absolute(anchored)
            .map_err(|error| Fault::invalid(format!("cannot be resolved: {error}")))
    }
}
