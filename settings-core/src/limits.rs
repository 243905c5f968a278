//! Bounds on what one load may read and make.

/// Bounds on what one load may read and make. Past one, the load fails with an error that names it.
///
/// ```
/// use settings_core::Limits;
///
/// let limits = Limits::default().document_bytes(64 << 20).depth(100);
/// assert_eq!(limits.files, 1000);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// The size of one document, be it a file, a pipe or a response. 16 MiB; at most 1 GiB.
    pub document_bytes: usize,
    /// How deep lists and tables may nest, and includes may chain. 64; at most 128, which is what
    /// fits the stack of a spawned thread.
    pub depth: usize,
    /// The nodes that aliases, includes and references may make together. 1,000,000.
    pub expanded_nodes: usize,
    /// The text that aliases, includes and references may make together. 16 MiB.
    pub expanded_bytes: usize,
    /// The files that one load may read. 1,000.
    pub files: usize,
    /// The problems that a printed report shows; the rest are counted. 50.
    pub shown_problems: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            document_bytes: 16 << 20,
            depth: 64,
            expanded_nodes: 1_000_000,
            expanded_bytes: 16 << 20,
            files: 1000,
            shown_problems: 50,
        }
    }
}

macro_rules! setters {
    ($($name:ident)*) => {$(
        #[doc = concat!("Sets [`", stringify!($name), "`](#structfield.", stringify!($name), ").")]
        #[must_use]
        pub fn $name(mut self, limit: usize) -> Self {
            self.$name = limit;
            self
        }
    )*};
}

impl Limits {
    pub(crate) const MAX_DEPTH: usize = 128;

    setters!(document_bytes depth expanded_nodes expanded_bytes files shown_problems);

    /// These limits, lowered to what 32-bit offsets and the stack allow.
    pub(crate) fn capped(self) -> Self {
        self.document_bytes(self.document_bytes.min(1 << 30)).depth(self.depth.min(Self::MAX_DEPTH))
    }

    pub(crate) fn too_deep(&self) -> String {
        format!("nested more than {} levels deep (Limits::depth)", self.depth)
    }

    pub(crate) fn too_large(&self) -> String {
        format!("larger than {} bytes (Limits::document_bytes)", self.document_bytes)
    }
}

/// What aliases, includes and references have made so far in one load.
#[derive(Clone)]
pub(crate) struct Budget {
    pub limits: Limits,
    nodes: usize,
    bytes: usize,
}

impl Budget {
    pub fn new(limits: Limits) -> Self {
        Self { limits, nodes: 0, bytes: 0 }
    }

    /// Accounts for something about to be made; the error names the limit that it would pass.
    pub fn spend(&mut self, nodes: usize, bytes: usize) -> Result<(), String> {
        self.nodes = self.nodes.saturating_add(nodes);
        self.bytes = self.bytes.saturating_add(bytes);
        let Limits { expanded_nodes, expanded_bytes, .. } = self.limits;
        let passed = if self.nodes > expanded_nodes {
            format!("{expanded_nodes} nodes (Limits::expanded_nodes)")
        } else if self.bytes > expanded_bytes {
            format!("{expanded_bytes} bytes of text (Limits::expanded_bytes)")
        } else {
            return Ok(());
        };
        Err(format!("aliases, includes and references make more than {passed}"))
    }

    pub fn is_spent(&self) -> bool {
        self.nodes > self.limits.expanded_nodes || self.bytes > self.limits.expanded_bytes
    }
}
