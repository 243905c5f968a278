//! The remote sources against the real servers and tools. Run them with `.ci/servers`, which
//! installs those. Each test starts its own servers on loopback, and stops them.

mod age;
mod bao;
#[path = "../common/mod.rs"]
mod common;
mod etcd;
mod keyring;
#[allow(dead_code, reason = "the tests with mocks use the rest")]
#[path = "../stores/mock.rs"]
mod mock;
mod process;
mod vault;
mod vault_production;
#[path = "../stores/waiting.rs"]
mod waiting;
