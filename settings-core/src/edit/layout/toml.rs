//! The layout of TOML, from its parser's events.

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::Range;

use toml_parser::Source;
use toml_parser::parser::{Event, EventKind, parse_document};

use super::parts::{Body, Item, Layout, Node, Section};
use crate::path::Segment;

pub(super) fn scan(text: &str) -> Option<Layout> {
    let source = Source::new(text);
    let (mut events, mut comments) = (Vec::new(), Vec::new());
    let mut receive = |event: Event| match event.kind() {
        EventKind::Comment => comments.push(span(&event)),
        EventKind::Whitespace | EventKind::Newline | EventKind::KeySep | EventKind::ValueSep => {}
        _ => events.push(event),
    };
    parse_document(&source.lex().collect::<Vec<_>>(), &mut receive, &mut ());

    let mut events = Events { source, rest: events.into_iter() };
    let mut sections = vec![Section::default()];
    // The last position in each `[[list]]` so far.
    let mut lists: HashMap<Vec<Segment>, usize> = HashMap::new();
    while let Some(first) = events.rest.next() {
        if first.kind() == EventKind::SimpleKey {
            sections.last_mut()?.items.push(events.pair(first)?);
            continue;
        }
        let key = events.rest.next()?;
        let (keys, close) = events.keys(key)?;
        let (mut path, count) = (Vec::new(), keys.len());
        for (key, number) in keys.into_iter().zip(1..) {
            path.push(key);
            if number == count && first.kind() == EventKind::ArrayTableOpen {
                lists.entry(path.clone()).and_modify(|last| *last += 1).or_insert(0);
            }
            path.extend(lists.get(&path).copied().map(Segment::Index));
        }
        sections.push(Section {
            path,
            header: span(&first).start..span(&close).end,
            items: Vec::new(),
        });
    }
    Some(Layout { body: Body::Sections(sections), comments })
}

fn span(event: &Event) -> Range<usize> {
    event.span().start()..event.span().end()
}

struct Events<'a> {
    source: Source<'a>,
    rest: std::vec::IntoIter<Event>,
}

impl Events<'_> {
    /// The parts of the key that starts with `event`, and the event after them.
    fn keys(&mut self, mut event: Event) -> Option<(Vec<Segment>, Event)> {
        let mut keys = Vec::new();
        while event.kind() == EventKind::SimpleKey {
            let mut key = Cow::Borrowed("");
            self.source.get(event)?.decode_key(&mut key, &mut ());
            keys.push(Segment::Key((*key).into()));
            event = self.rest.next()?;
        }
        Some((keys, event))
    }

    fn pair(&mut self, first: Event) -> Option<Item> {
        let (path, sign) = self.keys(first)?;
        let value = self.rest.next()?;
        Some(Item {
            path,
            start: span(&first).start,
            lead: span(&sign).end,
            value: self.node(value)?,
        })
    }

    fn node(&mut self, first: Event) -> Option<Node> {
        if first.kind() == EventKind::Scalar {
            return Some(Node::leaf(span(&first)));
        }
        let mut items = Vec::new();
        loop {
            let event = self.rest.next()?;
            items.push(match event.kind() {
                EventKind::ArrayClose | EventKind::InlineTableClose => {
                    return Some(Node::collection(span(&first).start..span(&event).end, items));
                }
                EventKind::SimpleKey => self.pair(event)?,
                _ => Item::listed(items.len(), self.node(event)?),
            });
        }
    }
}
