//! One value per type, kept in a `static`.

use std::any::TypeId;
use std::sync::OnceLock;

/// A `static` inside a generic function is shared by all of its instances, so each value is filed
/// under its type. For a type that is not generic the list has one link.
pub struct Cache<V>(OnceLock<Box<(TypeId, V, Cache<V>)>>);

impl<V> Cache<V> {
    /// An empty cache.
    #[expect(clippy::new_without_default, reason = "only ever made in a static")]
    pub const fn new() -> Self {
        Self(OnceLock::new())
    }

    /// The value for `T`. `make` runs outside any lock, since it may ask for another type's.
    pub fn get<T: 'static>(&self, make: impl Fn() -> V) -> &V {
        self.find(TypeId::of::<T>(), &make)
    }

    fn find(&self, id: TypeId, make: &dyn Fn() -> V) -> &V {
        let mut cache = self;
        loop {
            match cache.0.get().map(|link| &**link) {
                Some((known, value, _)) if *known == id => return value,
                Some((_, _, next)) => cache = next,
                // If another thread takes this link first, the next turn looks at its entry.
                None => drop(cache.0.set(Box::new((id, make(), Self::new())))),
            }
        }
    }
}
