//! What a client trusts, and the certificate that it presents.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::CertifiedKey;
use rustls::{AlertDescription, CertificateError, RootCertStore};
use ureq::tls::{Certificate, ClientCert, PrivateKey, RootCerts, TlsConfig};

use super::read_credential;
use crate::source::Context;

#[derive(Clone, Default)]
pub(super) struct TlsFiles {
    pub authorities: Option<PathBuf>,
    /// A certificate and its key.
    pub identity: Option<(PathBuf, PathBuf)>,
}

impl TlsFiles {
    pub fn resolved(&self, context: &Context<'_>) -> Self {
        let resolve = |path: &PathBuf| context.resolve(path);
        Self {
            authorities: self.authorities.as_ref().map(resolve),
            identity: self.identity.as_ref().map(|(chain, key)| (resolve(chain), resolve(key))),
        }
    }

    pub fn read(&self) -> Result<TlsConfig, String> {
        #[allow(deprecated, reason = "ring builds quickly; a program may install another")]
        let provider = CryptoProvider::get_default()
            .cloned()
            .unwrap_or_else(|| Arc::new(rustls::crypto::ring::default_provider()));
        let roots = self.authorities.as_deref().map_or(Ok(RootCerts::PlatformVerifier), roots)?;
        let identity = self.identity.as_ref().map(|(chain, key)| identity(chain, key, &provider));
        Ok(TlsConfig::builder()
            .root_certs(roots)
            .client_cert(identity.transpose()?)
            .unversioned_rustls_crypto_provider(provider)
            .build())
    }
}

fn certificates(what: &str, path: &Path) -> Result<Vec<CertificateDer<'static>>, String> {
    let found: Result<Vec<_>, _> =
        CertificateDer::pem_slice_iter(&read_credential(what, path)?).collect();
    found
        .ok()
        .filter(|found| !found.is_empty())
        .ok_or_else(|| format!("{what} {} holds no certificate in PEM form", path.display()))
}

fn for_ureq(certificates: &[CertificateDer<'_>]) -> Vec<Certificate<'static>> {
    certificates.iter().map(|der| Certificate::from_der(der).to_owned()).collect()
}

fn roots(path: &Path) -> Result<RootCerts, String> {
    let found = certificates("the CA file", path)?;
    match RootCertStore::empty().add_parsable_certificates(found.iter().cloned()) {
        (0, _) => Err(format!("the CA file {} holds no valid certificate", path.display())),
        _ => Ok(RootCerts::new_with_certs(&for_ureq(&found))),
    }
}

fn identity(chain: &Path, key: &Path, provider: &CryptoProvider) -> Result<ClientCert, String> {
    let found = certificates("the certificate file", chain)?;
    let pem = read_credential("the key file", key)?;
    let (Ok(der), Ok(private)) = (PrivateKeyDer::from_pem_slice(&pem), PrivateKey::from_pem(&pem))
    else {
        return Err(format!("the key file {} holds no unencrypted PEM key", key.display()));
    };
    // ureq panics on a pair that rustls refuses.
    if CertifiedKey::from_der(found.clone(), der, provider).is_err() {
        let (chain, key) = (chain.display(), key.display());
        return Err(format!("{chain} and {key} are not an X.509 v3 certificate and its key"));
    }
    Ok(ClientCert::new_with_certs(&for_ureq(&found), private))
}

pub(super) fn describe(error: &rustls::Error) -> String {
    use rustls::Error::{AlertReceived, InvalidCertificate, InvalidMessage};
    match error {
        InvalidCertificate(CertificateError::UnknownIssuer) => {
            "the server's certificate is from an unknown authority; give that with `ca_file`".into()
        }
        // rustls passes on this error of webpki's without its type.
        InvalidCertificate(CertificateError::Other(reason)) if format!("{reason:?}").contains("CaUsedAsEndEntity") => {
            "the server's certificate is marked as an authority's, as `openssl req -x509` does by default; \
             make it again with `-addext basicConstraints=CA:FALSE`, or have an authority sign one".into()
        }
        AlertReceived(AlertDescription::HandshakeFailure) => {
            "the server finds no way to secure the connection that both sides know; if its key is P-521, \
             as with etcd's --auto-tls, give it a certificate with a P-256, P-384, Ed25519 or RSA key; \
             otherwise it may want a client certificate, or a TLS older than 1.2".into()
        }
        // There are several such errors, and which depends on the version of rustls.
        InvalidCertificate(reason) if format!("{reason:?}").starts_with("UnsupportedSignatureAlgorithm") => {
            "the server's certificate is signed in a way that is not supported; if its key is P-521, as with \
             etcd's --auto-tls, give it a certificate with a P-256, P-384, Ed25519 or RSA key"
                .into()
        }
        InvalidCertificate(reason) => format!("the server's certificate is not valid: {reason}"),
        AlertReceived(
            AlertDescription::CertificateRequired
            | AlertDescription::BadCertificate
            | AlertDescription::UnknownCA,
        ) => "the server wants a client certificate that it trusts".into(),
        InvalidMessage(_) => "the server does not speak TLS; should the URL be http://?".into(),
        // rustls' errors speak of the handshake, which comes before any credential is sent.
        other => format!("TLS failed: {other}"),
    }
}
