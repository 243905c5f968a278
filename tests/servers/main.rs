//! The remote sources against the real servers and tools. Run them with `.ci/servers`, which
//! installs those. Each test starts its own servers on loopback, and stops them.

mod age;
#[path = "../common/mod.rs"]
mod common;
mod etcd;
mod keyring;
mod process;
mod vault;
#[path = "../stores/waiting.rs"]
mod waiting;
