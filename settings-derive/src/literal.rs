//! Values written in attributes: literals, which the core reads as text, and other expressions.

use darling::{Error, FromMeta, Result};
use proc_macro2::TokenStream;
use quote::ToTokens;
use syn::{BinOp, Expr, ExprLit, ExprUnary, Lit, RangeLimits, UnOp};

#[derive(Clone)]
pub struct Literal {
    pub expr: Expr,
    pub kind: Kind,
}

#[derive(Clone)]
pub enum Kind {
    Text(String),
    Integer(String),
    Float(String),
    Bool(bool),
    /// An array of nothing but literals.
    List(Vec<Literal>),
    Computed,
}

/// An expression without the invisible group that a `macro_rules!` argument has round it.
pub fn ungrouped(expr: &Expr) -> &Expr {
    match expr {
        Expr::Group(group) => ungrouped(&group.expr),
        expr => expr,
    }
}

/// The value of `10 * 1024` or `1 << 20`, which then counts as a literal.
fn arithmetic(expr: &Expr) -> Option<i128> {
    match ungrouped(expr) {
        Expr::Paren(inner) => arithmetic(&inner.expr),
        Expr::Binary(it) => {
            let (left, right) = (arithmetic(&it.left)?, arithmetic(&it.right)?);
            match it.op {
                BinOp::Add(_) => left.checked_add(right),
                BinOp::Sub(_) => left.checked_sub(right),
                BinOp::Mul(_) => left.checked_mul(right),
                BinOp::Shl(_) => left.checked_mul(2_i128.checked_pow(right.try_into().ok()?)?),
                _ => None,
            }
        }
        expr => Literal::new(expr).integer(),
    }
}

impl Literal {
    pub fn new(expr: &Expr) -> Self {
        let kind = match ungrouped(expr) {
            Expr::Lit(ExprLit { lit, .. }) => match lit {
                Lit::Str(text) => Kind::Text(text.value()),
                Lit::Char(c) => Kind::Text(c.value().to_string()),
                Lit::Int(number) => Kind::Integer(number.base10_digits().to_owned()),
                Lit::Float(number) => Kind::Float(number.base10_digits().to_owned()),
                Lit::Bool(value) => Kind::Bool(value.value),
                _ => Kind::Computed,
            },
            Expr::Unary(ExprUnary { op: UnOp::Neg(_), expr, .. }) => match Self::new(expr).kind {
                Kind::Integer(digits) if !digits.starts_with('-') => {
                    Kind::Integer(format!("-{digits}"))
                }
                Kind::Float(digits) if !digits.starts_with('-') => {
                    Kind::Float(format!("-{digits}"))
                }
                _ => Kind::Computed,
            },
            Expr::Binary(_) | Expr::Paren(_) => {
                arithmetic(expr).map_or(Kind::Computed, |it| Kind::Integer(it.to_string()))
            }
            Expr::Array(array) => {
                let items: Vec<Self> = array.elems.iter().map(Self::new).collect();
                if items.iter().any(Self::is_computed) { Kind::Computed } else { Kind::List(items) }
            }
            _ => Kind::Computed,
        };
        Self { expr: expr.clone(), kind }
    }

    pub fn is_computed(&self) -> bool {
        matches!(self.kind, Kind::Computed)
    }

    /// Whether this names a constant, is an array with one, or is a macro that gives a string. Its
    /// type is then known without the field's, and may be another.
    pub fn is_constant(&self) -> bool {
        let last = |path: &syn::Path| {
            path.segments.last().map_or(String::new(), |it| it.ident.to_string())
        };
        match ungrouped(&self.expr) {
            // One capital alone is as likely to be a variant.
            Expr::Path(it) => {
                !last(&it.path).contains(char::is_lowercase)
                    && (it.path.get_ident().is_some() || last(&it.path).len() > 1)
            }
            Expr::Array(array) => array.elems.iter().any(|it| Self::new(it).is_constant()),
            Expr::Macro(it) => {
                ["concat", "env", "include_str", "stringify"].contains(&&*last(&it.mac.path))
            }
            _ => false,
        }
    }

    /// What to say of text that is a function's name.
    pub fn function_advice(&self) -> String {
        let name = self.text().unwrap_or_default();
        format!("this is text here, not a function as it is to serde; write `default = {name}()`")
    }

    pub fn integer(&self) -> Option<i128> {
        match &self.kind {
            Kind::Integer(digits) => digits.parse().ok(),
            _ => None,
        }
    }

    /// The value of a number, or of text that spells one.
    pub fn number(&self) -> Option<f64> {
        match &self.kind {
            Kind::Integer(text) | Kind::Float(text) | Kind::Text(text) => text.parse().ok(),
            _ => None,
        }
    }

    pub fn text(&self) -> Option<&str> {
        match &self.kind {
            Kind::Text(text) => Some(text),
            _ => None,
        }
    }
}

impl ToTokens for Literal {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        self.expr.to_tokens(tokens);
    }
}

impl FromMeta for Literal {
    fn from_expr(expr: &Expr) -> Result<Self> {
        Ok(Self::new(expr))
    }
}

/// `1..`, `..=9` or `"1s".."1m"`.
#[derive(Clone)]
pub struct Range {
    pub min: Option<Literal>,
    pub max: Option<Literal>,
    pub is_inclusive: bool,
}

impl FromMeta for Range {
    fn from_expr(expr: &Expr) -> Result<Self> {
        match ungrouped(expr) {
            Expr::Range(range) if range.start.is_some() || range.end.is_some() => Ok(Self {
                min: range.start.as_deref().map(Literal::new),
                max: range.end.as_deref().map(Literal::new),
                is_inclusive: matches!(range.limits, RangeLimits::Closed(_)),
            }),
            _ => Err(Error::custom("expected a range, such as `1..` or `1..=9`").with_span(expr)),
        }
    }
}

/// `[a, b]`, with at least one item.
#[derive(Clone)]
pub struct List(pub Vec<Literal>);

impl FromMeta for List {
    fn from_expr(expr: &Expr) -> Result<Self> {
        match ungrouped(expr) {
            Expr::Array(array) if !array.elems.is_empty() => {
                Ok(Self(array.elems.iter().map(Literal::new).collect()))
            }
            _ => Err(Error::custom("expected a list that is not empty, such as `[\"a\", \"b\"]`")
                .with_span(expr)),
        }
    }
}

/// `["a", "b"]`.
#[derive(Clone)]
pub struct Strings(pub Vec<syn::LitStr>);

impl FromMeta for Strings {
    fn from_expr(expr: &Expr) -> Result<Self> {
        let strings =
            List::from_expr(expr)?.0.into_iter().map(|item| syn::LitStr::from_expr(&item.expr));
        strings.collect::<Result<_>>().map(Self)
    }
}
