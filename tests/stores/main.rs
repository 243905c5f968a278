//! The remote sources and encrypted values, against mocks on loopback: `cargo test --features stores`.

#[path = "../common/mod.rs"]
mod common;
mod encrypted;
mod etcd;
mod http;
mod keyring;
mod mock;
mod retries;
mod vault;
mod vault_logins;
mod waiting;
