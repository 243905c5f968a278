//! Finds the shape of a serde type by watching what its `Deserialize` asks for.

use std::any::type_name;
use std::fmt::Display;
use std::marker::PhantomData;
use std::net::{IpAddr, Ipv6Addr, SocketAddr, SocketAddrV4, SocketAddrV6};
use std::str::FromStr;
use std::sync::{Arc, Mutex, PoisonError};

use serde::Deserialize;
use serde::de::value::Error;

use super::attributes::{Dialect, FieldAttr, Form};
use super::cache::Cache;
pub use super::requests::Probe;
use super::requests::{Notes, Request, Sample, Step};
pub(crate) use super::requests::{is_buffer, is_duration};
use super::shape::{
    Enum, Field, Identify, KeyType, Kind, Opaque, Payload, Section, Shape, Variant, link,
};
use crate::secrecy::Secrecy;

/// How many runs one type may take. What lies beyond is taken as it comes.
const MAX_RUNS: usize = 20_000;

/// A name that no field or variant has.
pub(crate) const NO_NAME: &str = "\0";

/// Reads a type from a probe, which always ends in an error.
pub type Run = fn(Probe<'_>) -> Option<Error>;

static SHAPES: Cache<Shape> = Cache::new();

pub(crate) fn shape_of<T: Deserialize<'static> + 'static>() -> &'static Shape {
    shape_for::<T>(|probe| probe.seed(PhantomData::<T>).err())
}

/// The shape that `run` asks for. It is kept under `Key`.
pub(crate) fn shape_for<Key: 'static>(run: Run) -> &'static Shape {
    SHAPES.get::<Key>(|| Explorer { run, route: Vec::new(), open: Vec::new(), runs: 0 }.shape())
}

fn opaque(known: Opaque) -> Shape {
    Shape { secrecy: Secrecy::Opaque, opaque: Some(known), ..Shape::of(Kind::Any) }
}

fn by_text<T: FromStr + Display>() -> Identify {
    Box::new(|text, _| text.parse::<T>().ok().map(|it| it.to_string().into()))
}

/// A UUID is its digits, in either case and whatever stands around them.
fn by_digits() -> Identify {
    Box::new(|text, _| {
        let digits = text.trim_start_matches("urn:uuid:").replace(['-', '{', '}'], "");
        Some(digits.to_ascii_lowercase().into())
    })
}

#[derive(Clone)]
struct Explorer {
    run: Run,
    route: Vec<Step>,
    /// The types being explored; meeting one again means that it is recursive.
    open: Vec<&'static str>,
    runs: usize,
}

impl Explorer {
    fn notes(&mut self) -> Notes {
        let mut notes = Notes::default();
        self.runs += 1;
        if self.runs <= MAX_RUNS {
            (self.run)(Probe { route: &self.route, notes: &mut notes });
        }
        notes
    }

    fn within<R>(&mut self, step: Step, explore: impl FnOnce(&mut Self) -> R) -> R {
        self.route.push(step);
        let found = explore(self);
        self.route.pop();
        found
    }

    fn named<R>(&mut self, name: &str, explore: impl FnOnce(&mut Self) -> R) -> R {
        self.within(Step::Named(name.to_owned()), explore)
    }

    fn inner(&mut self) -> Shape {
        self.within(Step::Inside, Self::shape)
    }

    fn shape(&mut self) -> Shape {
        let Notes { request, mut is_secret, .. } = self.notes();
        let (request, owner) = request.unwrap_or((Request::Unit, ""));
        // A variant's contents are read by a visitor of the enum itself.
        let is_recursive = self.open.iter().rev().skip(1).any(|&open| open == owner);
        self.open.push(owner);
        let shape = match request {
            Request::Leaf(kind) => Shape::of(kind),
            Request::Buffer { is_table } => opaque(Opaque { is_table, ..Opaque::default() }),
            _ if is_recursive => opaque(Opaque::default()),
            Request::Any if self.takes_only_scalars(owner) => {
                Shape { secrecy: Secrecy::ByName, ..opaque(Opaque::default()) }
            }
            Request::Any | Request::Unit => opaque(Opaque::default()),
            Request::Option => self.inner().optional(),
            Request::Newtype => self.inner(),
            Request::List { is_uniform, length } => {
                is_secret &= !is_uniform;
                let item = if is_uniform { self.inner() } else { self.tuple_item() };
                Shape { length, ..Shape::list(|| item) }
            }
            // A struct with a flattened field asks for a map too, but never for a whole entry.
            Request::Map if self.within(Step::Inside, Self::notes).request.is_none() => {
                self.with_flattened()
            }
            Request::Map => {
                is_secret = false;
                let (item, key) = (self.inner(), self.within(Step::Key, Self::shape));
                let identify = self.within(Step::Key, Self::identify);
                Shape::map(|| item, Some(KeyType { shape: link(|| key), identify }))
            }
            Request::Struct(names) => self.section(names),
            Request::Enum(names) => self.choice(names),
        };
        self.open.pop();
        if is_secret { shape.secret() } else { shape }
    }

    /// What tells that two spellings are one key, for the types of text whose names are known.
    fn identify(&mut self) -> Option<fn() -> Identify> {
        let (request, owner) = self.notes().request?;
        match request {
            Request::Newtype if !self.open.contains(&owner) => {
                self.open.push(owner);
                let found = self.within(Step::Inside, Self::identify);
                self.open.pop();
                found
            }
            _ if owner == type_name::<IpAddr>() => Some(by_text::<IpAddr>),
            _ if owner == type_name::<Ipv6Addr>() => Some(by_text::<Ipv6Addr>),
            _ if owner == type_name::<SocketAddr>() => Some(by_text::<SocketAddr>),
            _ if owner == type_name::<SocketAddrV4>() => Some(by_text::<SocketAddrV4>),
            _ if owner == type_name::<SocketAddrV6>() => Some(by_text::<SocketAddrV6>),
            _ if owner == "uuid::Uuid" => Some(by_digits),
            _ => None,
        }
    }

    /// Whether a visitor that takes what comes has no room for fields, and so none for a hidden
    /// secret. That of a date takes its text, or a list of its numbers.
    fn takes_only_scalars(&mut self, owner: &str) -> bool {
        let (table, list) =
            (self.within(Step::Key, Self::notes), self.within(Step::Inside, Self::notes));
        !(table.asks_for_key || table.request.is_some() || owner.contains("Secret"))
            && matches!(list.request, None | Some((Request::Leaf(Kind::Integer { .. }), _)))
    }

    /// A tuple's items differ, so they are taken as they come; only its type's name can say that
    /// one of them is a secret.
    fn tuple_item(&self) -> Shape {
        let name = self.open.last().copied().unwrap_or_default();
        let words = name.split(|c: char| !c.is_alphanumeric() && !matches!(c, '_' | ':'));
        let mut crates = words.filter_map(|word| word.split_once("::")).map(|(first, _)| first);
        let secrecy = match crates.all(|first| ["alloc", "core", "std"].contains(&first)) {
            true => Secrecy::ByName,
            false if name.contains("::Secret") => Secrecy::Secret,
            false => Secrecy::Opaque,
        };
        Shape { secrecy, ..opaque(Opaque::default()) }
    }

    fn section(&mut self, names: &'static [&'static str]) -> Shape {
        // serde lists each field's aliases beside its name.
        let identities =
            Vec::from_iter(names.iter().map(|it| (*it, self.named(it, Self::notes).identity)));
        let groups = identities.chunk_by(|a, b| a.1.is_some() && a.1 == b.1);
        let fields =
            groups.map(|all| self.field(&Vec::from_iter(all.iter().map(|it| it.0)))).collect();
        let denies_unknown = self.named(NO_NAME, Self::notes).is_refused;
        let form = Form { dialect: Dialect::Mixed, denies_unknown, ..Form::default() };
        Shape::of(Kind::Section(link(move || Section::new(fields, form))))
    }

    fn field(&mut self, names: &[&'static str]) -> Field {
        let shape = self.named(names[0], Self::shape);
        let samples = match &shape.kind {
            _ if names.len() == 1 => Vec::new(),
            _ if shape.optional => vec![Sample::Null],
            Kind::Bool => vec![Sample::Bool],
            Kind::Integer { .. } | Kind::Float => vec![Sample::Number],
            Kind::List(_) => vec![Sample::List],
            Kind::Map(_) | Kind::Section(_) => vec![Sample::Table],
            Kind::Enum(choice) => {
                Vec::from_iter(choice.variants.first().map(|it| Sample::Variant(it.name)))
            }
            _ => ["1", "::1", "[::1]:1"].map(Sample::Text).into(),
        };
        let own = samples.into_iter().find_map(|sample| {
            let route = [&self.route[..], &[Step::Twice(names[0], sample)]].concat();
            let error =
                (self.run)(Probe { route: &route, notes: &mut Notes::default() })?.to_string();
            names.iter().find(|it| error == format!("duplicate field `{it}`"))
        });
        let name = *own.unwrap_or(&names[0]);
        let aliases = names.iter().filter(|it| **it != name).map(|it| FieldAttr::Alias(it));
        Field::new(name, "", shape, &Vec::from_iter(aliases))
    }

    /// Such a struct does not list its own fields, but shows whether a name is one of them.
    fn with_flattened(&mut self) -> Shape {
        let other = self.named(NO_NAME, Self::notes).identity;
        let (explorer, known) = (Self { runs: 0, ..self.clone() }, Mutex::new(Vec::new()));
        let field = move |name: &str| {
            let mut explorer = explorer.clone();
            let identity =
                explorer.named(name, Self::notes).identity.filter(|&it| Some(it) != other)?;
            let lock = || known.lock().unwrap_or_else(PoisonError::into_inner);
            let find = || lock().iter().find_map(|&(it, field)| (it == identity).then_some(field));
            find().or_else(|| {
                // There is one for each field of the type, and they last as its shape does.
                let field: &'static Field =
                    Box::leak(Box::new(explorer.field(&[name.to_owned().leak()])));
                lock().push((identity, field));
                find()
            })
        };
        let field = other.map(|_| Arc::new(field) as _);
        opaque(Opaque { is_table: other.is_some(), field, hides: None })
    }

    fn choice(&mut self, names: &'static [&'static str]) -> Shape {
        let any = self.named(NO_NAME, Self::notes).identity;
        let identities =
            Vec::from_iter(names.iter().map(|it| self.named(it, Self::notes).identity));
        let first = |of: Option<u64>| of.and_then(|_| identities.iter().position(|it| *it == of));
        let firsts =
            Vec::from_iter(identities.iter().zip(0..).map(|(it, own)| first(*it).unwrap_or(own)));
        let variant = |(&name, first): (&&'static str, &usize)| {
            let twins = names.iter().zip(&firsts).filter(|it| it.1 == first && *it.0 != name);
            let aliases = Vec::from_iter(twins.map(|it| FieldAttr::Alias(it.0)));
            self.named(name, |it| it.variant(name, &aliases))
        };
        let (variants, other) = (names.iter().zip(&firsts).map(variant).collect(), first(any));
        let form = Form { dialect: Dialect::Mixed, other, ..Form::default() };
        Shape::of(Kind::Enum(link(move || Enum::with_twins(form, firsts, variants))))
    }

    /// Any of its names may make the payload a secret.
    fn variant(&mut self, name: &'static str, aliases: &[FieldAttr<'_>]) -> Variant {
        let payload = match self.notes().request {
            Some((Request::Unit, _)) => Payload::unit(),
            _ => Payload::Newtype(Box::new(Field::new(name, "", self.shape(), aliases))),
        };
        Variant { name, doc: "", aliases: &[], payload, table: None }
    }
}
