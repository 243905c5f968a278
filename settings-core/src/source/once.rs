//! Reads a store once for several loads, by recording what its source does and replaying that.

use std::sync::{Arc, OnceLock};

use super::context::Call;
use super::{Context, Source, SourceError};

pub(crate) struct ReadOnce {
    source: Arc<dyn Source>,
    recording: OnceLock<Recording>,
}

/// A source's calls on its context, and its error.
type Recording = (Vec<Call>, Option<Arc<dyn std::error::Error + Send + Sync>>);

impl ReadOnce {
    pub fn new(source: Arc<dyn Source>) -> Self {
        Self { source, recording: OnceLock::new() }
    }
}

impl Source for ReadOnce {
    fn name(&self) -> String {
        self.source.name()
    }

    fn read(&self, context: &mut Context<'_>) -> Result<(), SourceError> {
        if let Some((calls, error)) = self.recording.get() {
            for call in calls {
                match call {
                    Call::Add(layer) => context.add(layer.copy()),
                    Call::Var(name) => drop(context.var(name)),
                    Call::Warn(message) => context.warn(message),
                }
            }
            return error.clone().map_or(Ok(()), |error| Err(error.into()));
        }
        let local = |context: &Context<'_>| {
            let found = &context.gathered;
            (found.files.len(), found.keys.len(), found.diagnostics.len())
        };
        let before = local(context);
        context.calls = Some(Vec::new());
        let error = self.source.read(context).err().map(Arc::from);
        let calls = context.calls.take().unwrap_or_default();
        // What files, keys and embedded text give does not pass through these calls.
        let has_layers = calls.iter().any(|it| matches!(it, Call::Add(_)));
        if has_layers && local(context).0 == before.0
            || context.gathered.inputs.is_empty() && local(context) == before
        {
            self.recording.get_or_init(|| (calls, error.clone()));
        }
        error.map_or(Ok(()), |error| Err(error.into()))
    }
}
