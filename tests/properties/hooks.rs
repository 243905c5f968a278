//! Hooks that record their calls.

use std::any::type_name;
use std::cell::RefCell;
use std::convert::Infallible;

/// The hook, and the type that it was called on.
pub type Call = (&'static str, &'static str);

thread_local! {
    static CALLS: RefCell<Vec<Call>> = const { RefCell::new(Vec::new()) };
}

fn record(call: Call) {
    CALLS.with_borrow_mut(|calls| calls.push(call));
}

pub fn after<T>(_: &mut T) {
    record(("after", type_name::<T>()));
}

pub fn validate<T>(_: &T) -> Result<(), Infallible> {
    record(("validate", type_name::<T>()));
    Ok(())
}

/// This thread's calls since the last time that they were taken.
pub fn take() -> Vec<Call> {
    CALLS.take()
}
