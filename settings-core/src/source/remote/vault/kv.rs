//! Reads one secret of a key-value engine of version 2, and never goes back to an older version.

use std::sync::Mutex;
use std::time::SystemTime;

use serde_json::Value as Json;

use super::api::{Answer, Api};
use crate::Secret;
use crate::source::remote::client::Failure;
use crate::source::remote::lock;

#[derive(Clone)]
pub(super) struct Location {
    pub mount: String,
    pub path: String,
    pub version: Option<u64>,
}

#[derive(Clone, Hash)]
pub(super) enum Found {
    Secret(serde_json::Map<String, Json>),
    Deleted,
    Nothing,
}

#[derive(Clone, Copy)]
pub(super) struct Version {
    number: u64,
    created: Option<SystemTime>,
}

/// The newest version that a cluster has given.
#[derive(Default)]
pub(super) struct Newest(Mutex<Option<Known>>);

struct Known {
    version: Version,
    found: Found,
    /// When the secret was last removed and written again, and so began to count from 1.
    remade: Option<SystemTime>,
}

impl Location {
    pub fn read(
        &self,
        api: &Api<'_>,
        token: Option<&Secret<String>>,
    ) -> Result<(Found, Option<Version>), Failure> {
        let mut call = api.call(&format!("{}/data/{}", self.mount, self.path), token)?;
        call.url.set_query(self.version.map(|version| format!("version={version}")).as_deref());
        let Answer { status, mut json, failure } = api.send(call)?;
        let metadata = &json["data"]["metadata"];
        let created =
            metadata["created_time"].as_str().and_then(|it| humantime::parse_rfc3339(it).ok());
        let version = metadata["version"].as_u64().map(|number| Version { number, created });
        let has_metadata = metadata.is_object();
        let route = api.client.route;
        // A 404 also comes from a wrong mount, a wrong namespace, or a server that is not Vault.
        let found = match (status, json.pointer_mut("/data/data").map(Json::take)) {
            (200, Some(data)) if data.to_string().len() > route.limit => {
                return Err(Failure::Final(route.too_large("the secret")));
            }
            (200, Some(Json::Object(data))) if has_metadata => Found::Secret(data),
            (200, _) => {
                return Err("the reply is not that of a key-value engine of version 2"
                    .to_owned()
                    .into());
            }
            (404, Some(Json::Null)) if has_metadata => Found::Deleted,
            (404, _) if json["errors"].as_array().is_some_and(Vec::is_empty) => Found::Nothing,
            _ => return Err(failure),
        };
        Ok((found, version))
    }
}

impl Newest {
    /// What was `found`, unless it comes from a standby that lags. Then the newer, with a warning.
    pub fn or(&self, found: Found, version: Option<Version>) -> (Found, Option<String>) {
        let Some(version) = version else { return (found, None) };
        let mut newest = lock(&self.0);
        let mut remade = None;
        if let Some(known) = &*newest {
            let is_lower = version.number < known.version.number;
            let is_later = version.created > known.version.created;
            if !is_later && (is_lower || version.created < known.remade) {
                let (old, new) = (version.number, known.version.number);
                let warning = format!(
                    "the server gave an old version {old}, so version {new}, which it gave before, stays"
                );
                return (known.found.clone(), Some(warning));
            }
            let counts_anew = is_later && version.number <= known.version.number;
            remade = if counts_anew { version.created } else { known.remade };
        }
        *newest = Some(Known { version, found: found.clone(), remade });
        (found, None)
    }
}
