//! Chooses a proxy by the loader's environment.

use std::net::IpAddr;

use ureq::{Proxy, ProxyProtocol};
use url::{Host, Url};

use crate::source::{Context, SourceError};

/// A variable's name and value.
type Variable = (String, String);

#[derive(Clone, Default)]
pub(super) struct Proxies {
    http: Option<Variable>,
    https: Option<Variable>,
    exceptions: String,
}

impl Proxies {
    pub fn of(context: &mut Context<'_>) -> Result<Self, SourceError> {
        let mut find = |lower: &str| -> Result<Option<Variable>, SourceError> {
            for name in [lower.to_owned(), lower.to_ascii_uppercase()] {
                if let Some(value) = context.var(&name)? {
                    return Ok(Some((name, value)));
                }
            }
            Ok(None)
        };
        let all = find("all_proxy")?;
        Ok(Self {
            http: find("http_proxy")?.or_else(|| all.clone()),
            https: find("https_proxy")?.or(all),
            exceptions: find("no_proxy")?.map(|(_, list)| list.to_lowercase()).unwrap_or_default(),
        })
    }

    /// The proxy for `url`, with the name of the variable that gave it.
    pub fn choose(&self, url: &Url) -> Result<Option<(&str, Proxy)>, String> {
        let variable = if url.scheme() == "https" { &self.https } else { &self.http };
        let Some((name, value)) = variable.as_ref().filter(|_| !self.is_direct(url)) else {
            return Ok(None);
        };
        match Proxy::new(value.trim()) {
            Ok(proxy) if matches!(proxy.protocol(), ProxyProtocol::Http | ProxyProtocol::Https) => {
                Ok(Some((name, proxy)))
            }
            _ => Err(format!("{name} is not the URL of an HTTP proxy")),
        }
    }

    fn is_direct(&self, url: &Url) -> bool {
        let address = match url.host() {
            Some(Host::Ipv4(address)) => Some(IpAddr::from(address)),
            Some(Host::Ipv6(address)) => Some(IpAddr::from(address)),
            _ => None,
        };
        let host = url.host_str().unwrap_or_default().trim_end_matches('.');
        let port = format!(":{}", url.port_or_known_default().unwrap_or_default());
        let covers = |entry: &str| {
            let without_port = entry.strip_suffix(&port).unwrap_or(entry);
            match address {
                Some(address) => {
                    is_in_network(address, entry) || is_in_network(address, without_port)
                }
                None => is_in_domain(host, without_port),
            }
        };
        // A proxy's loopback is not ours, and an agent's token must not travel there.
        host == "localhost"
            || address.is_some_and(|it| it.is_loopback())
            || self.exceptions.split([',', ' ']).any(|entry| entry == "*" || covers(entry))
    }
}

fn is_in_domain(host: &str, domain: &str) -> bool {
    let domain = domain.trim_start_matches('*').trim_matches('.');
    !domain.is_empty()
        && host.strip_suffix(domain).is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
}

/// `network` is an address, with or without `/bits`.
fn is_in_network(address: IpAddr, network: &str) -> bool {
    let (base, bits) = network.split_once('/').unwrap_or((network, "128"));
    let (shared, width) = match (address, base.trim_matches(['[', ']']).parse()) {
        (IpAddr::V4(a), Ok(IpAddr::V4(b))) => ((a.to_bits() ^ b.to_bits()).leading_zeros(), 32),
        (IpAddr::V6(a), Ok(IpAddr::V6(b))) => ((a.to_bits() ^ b.to_bits()).leading_zeros(), 128),
        _ => return false,
    };
    bits.parse::<u32>().is_ok_and(|bits| shared >= bits.min(width))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_proxy_takes_domains_addresses_networks_and_ports() {
        let cases = [
            ("", "http://example.test", false),
            ("", "http://localhost:8200", true),
            ("", "http://127.0.0.2", true),
            ("", "http://[::1]", true),
            ("*", "http://example.test", true),
            ("a.test, example.test", "http://etcd.example.test", true),
            (".example.test", "http://example.test", true),
            ("*.example.test", "http://a.example.test", true),
            ("example.test", "http://badexample.test", false),
            ("example.test:443", "https://example.test", true),
            ("example.test:443", "http://example.test", false),
            ("192.0.2.0/25", "http://192.0.2.127", true),
            ("192.0.2.0/25", "http://192.0.2.128", false),
            ("192.0.2.1", "http://192.0.2.1:2379", true),
            ("2.1", "http://192.0.2.1", false),
            ("2001:db8::/32", "http://[2001:db8::1]", true),
            ("2001:db8::80", "http://[2001:db8::80]", true),
            ("[2001:db8::1]:81", "http://[2001:db8::1]:81", true),
        ];
        for (list, url, expected) in cases {
            let proxies = Proxies { exceptions: list.to_owned(), ..Proxies::default() };
            assert_eq!(proxies.is_direct(&url.parse().unwrap()), expected, "{list} for {url}");
        }
    }
}
