//! Settings in a `static`, and their scopes.

mod common;

use std::panic::catch_unwind;
use std::sync::Arc;

use common::*;
use settings_core::{Global, Settings};

#[test]
fn it_is_initialised_once_and_says_so_before_and_after() {
    static NUMBER: Global<u8> = Global::new();
    assert_has(NUMBER.get().unwrap_err(), "`u8` were read before they were initialised");
    NUMBER.init(1).unwrap();
    assert_has(NUMBER.init(Arc::new(2)).unwrap_err(), "initialised already");
    assert_eq!(*std::thread::spawn(|| NUMBER.get().unwrap()).join().unwrap(), 1);
}

#[test]
fn it_can_follow_a_live() {
    #[derive(Settings)]
    struct Config {
        #[settings(default = 1)]
        size: u8,
    }
    static CONFIG: Global<Config> = Global::new();
    let live = with_env::<Config>(&[]).watch().unwrap();
    CONFIG.init_live(live.clone()).unwrap();
    live.set("size", 2).unwrap();
    assert_eq!(CONFIG.get().unwrap().size, 2);
    assert_eq!(CONFIG.scope(Config { size: 3 }, || CONFIG.get().unwrap().size), 3);
}

#[test]
fn scopes_nest_keep_to_their_thread_and_global_and_end_with_a_panic() {
    static A: Global<u8> = Global::new();
    static B: Global<u8> = Global::new();
    A.scope(1, || {
        assert_eq!(A.scope(2, || B.scope(3, || (*A.get().unwrap(), *B.get().unwrap()))), (2, 3));
        assert!(catch_unwind(|| A.scope(4, || panic!("inside a scope"))).is_err());
        assert_eq!(*A.get().unwrap(), 1);
        assert!(B.get().is_err());
        assert!(std::thread::spawn(|| A.get().is_err()).join().unwrap());
    });
    assert!(A.get().is_err());
}

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn a_futures_scope_follows_it_from_thread_to_thread() {
    static TENANT: Global<u32> = Global::new();
    TENANT.init(0).unwrap();
    async fn expect(tenant: u32) {
        for _ in 0..50 {
            assert_eq!(*TENANT.get().unwrap(), tenant);
            tokio::task::yield_now().await;
        }
    }
    let request = |tenant: u32| {
        tokio::spawn(TENANT.scope_future(tenant, async move {
            expect(tenant).await;
            tokio::join!(TENANT.scope_future(tenant + 1000, expect(tenant + 1000)), expect(tenant));
            tokio::spawn(expect(0)).await.unwrap();
            assert!(!tenant.is_multiple_of(10), "every tenth request panics");
        }))
    };
    let requests: Vec<_> = (1..=100).map(|tenant| (tenant, request(tenant))).collect();
    for (tenant, request) in requests {
        assert_eq!(request.await.is_err(), tenant.is_multiple_of(10));
    }
    tokio::spawn(expect(0)).await.unwrap();
}
