//! One call of a type's `Deserialize`, over the slots as they are offered.

use std::cell::{Cell, RefCell};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use super::error::{self, Error, Refusal};
use super::slots::{Fate, Offer, Slots};
use crate::node::{Content, Node};
use crate::schema::probe::is_buffer;

pub(super) struct Run<'de> {
    pub slots: &'de Slots<'de>,
    /// The slots from one to the root, if only that one is wanted. The run goes straight there,
    /// and ends there.
    pub focus: Vec<usize>,
    /// An entry that is offered twice: a struct that has such a field says so.
    twice: Option<usize>,
    /// What became of the focus; `Err` if its key was refused.
    pub outcome: RefCell<Option<Result<Option<Refusal>, Refusal>>>,
    /// How many values have gone out of sight.
    pub hidden: Cell<usize>,
    /// The soft values that went to a visitor as they are, since it did not say what it wants.
    pub unasked: RefCell<Vec<usize>>,
    /// How many errors were made in the reads that have ended, inside the one at hand.
    inner_errors: Cell<usize>,
}

impl<'de> Run<'de> {
    pub fn new(slots: &'de Slots<'de>, focus: Option<usize>, twice: Option<usize>) -> Self {
        let focus = focus.into_iter().flat_map(|id| slots.lineage(id)).collect();
        let (outcome, hidden, unasked, inner_errors) = Default::default();
        Self { slots, focus, twice, outcome, hidden, unasked, inner_errors }
    }

    pub fn read<T>(
        &'de self,
        id: usize,
        read: impl FnOnce(Reader<'de>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let (slot, hidden) = (&self.slots[id], self.hidden.get());
        slot.fate.set(Fate::Open);
        let mut shown = id;
        while let Offer::Instead(other) = self.slots[shown].offer {
            shown = other;
        }
        let (node, offer) = (&*self.slots[shown].node, self.slots[shown].offer);
        let unasked = self.unasked.borrow().len();
        let (before, outer_errors) = (error::count(), self.inner_errors.take());
        let result = read(Reader { run: self, id: shown, node, offer });
        if let (Some(_), Ok(variant)) = (slot.variant.get(), &result) {
            let hasher = BuildHasherDefault::<DefaultHasher>::default();
            slot.variant.set(Some(hasher.hash_one(std::mem::discriminant(variant))));
        }
        let errors = error::count().wrapping_sub(before);
        let has_own_errors = errors > self.inner_errors.replace(outer_errors + errors);
        if is_buffer::<T>() || slot.is_buffered.get() {
            self.hide(id);
        } else if result.is_ok() && self.hidden.get() == hidden {
            match has_own_errors && self.unasked.borrow().len() > unasked {
                true => self.doubt(id, unasked),
                false => slot.fate.set(Fate::Read),
            }
        }
        if self.focus.first() != Some(&id) {
            return result;
        }
        self.outcome.replace(Some(Ok(result.err().map(|it| it.0))));
        Err(Error(Refusal::Silent))
    }

    /// A type has taken values as they come, refused something, and gone on. So it may have put
    /// them aside as an untagged enum does, and dropped one that it would read in another form.
    fn doubt(&self, id: usize, first: usize) {
        self.hidden.set(self.hidden.get() + 1);
        for &value in self.unasked.borrow().iter().skip(first) {
            for inner in self.slots.lineage(value).take_while(|&it| it != id) {
                self.slots[inner].is_buffered.set(true);
                self.hide(inner);
            }
        }
    }

    pub fn hide(&self, id: usize) {
        self.slots[id].fate.set(Fate::Hidden);
        self.hidden.set(self.hidden.get() + 1);
    }

    /// The children to offer. On the way to the focus, those before it count only where they may
    /// decide how it is read: in a tuple, or as the tag beside a variant's contents.
    pub fn children(&self, id: usize, is_tuple: bool) -> Vec<usize> {
        let all = &self.slots[id].children;
        let is_offered = |it: &usize| self.slots[*it].offer != Offer::Omitted;
        let Some(&[next, _]) = self.focus.windows(2).find(|pair| pair[1] == id) else {
            let times = |it| std::iter::repeat_n(it, 1 + usize::from(self.twice == Some(it)));
            return all.iter().copied().filter(is_offered).flat_map(times).collect();
        };
        let may_be_tag = |it: &usize| !self.slots[*it].node.is_compound() && is_offered(it);
        let before = all.iter().copied().take_while(|&it| it != next);
        match &self.slots[id].node.content {
            Content::List(_) if is_tuple => before.chain([next]).collect(),
            Content::Map(..) | Content::Fields(..) if all.len() <= 4 => {
                before.filter(may_be_tag).chain([next]).collect()
            }
            _ => vec![next],
        }
    }
}

/// What a `deserialize_with` function reads its value from.
pub struct Reader<'de> {
    pub(super) run: &'de Run<'de>,
    pub(super) id: usize,
    pub(super) node: &'de Node,
    pub(super) offer: Offer,
}
