//! Mutual TLS.

use std::fmt::Display;
use std::io;
use std::sync::Arc;

use srpm_config::GrpcListener;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::crypto::ring;
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::{RootCertStore, ServerConfig};

use super::pem;

pub(crate) fn acceptor(line: &GrpcListener) -> io::Result<TlsAcceptor> {
    let certificates = |path: &str| pem::certificates(path.as_ref()).map_err(about(path));
    let mut authorities = RootCertStore::empty();
    for authority in certificates(&line.client_ca)? {
        authorities.add(authority).map_err(about(&line.client_ca))?;
    }
    #[expect(deprecated, reason = "the post-quantum provider is a large C build")]
    let provider = Arc::new(ring::default_provider());
    let verifier =
        WebPkiClientVerifier::builder_with_provider(authorities.into(), provider.clone()).build();
    let key = pem::private_key(line.private_key.as_ref());
    let mut config = ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .map_err(io::Error::other)?
        .with_client_cert_verifier(verifier.map_err(about(&line.client_ca))?)
        .with_single_cert(
            certificates(&line.certificate)?,
            key.map_err(about(&line.private_key))?,
        )
        .map_err(about(&line.certificate))?;
    config.alpn_protocols = vec![b"h2".to_vec()];
    Ok(Arc::new(config).into())
}

fn about<E: Display>(path: &str) -> impl Fn(E) -> io::Error {
    move |error| io::Error::other(format!("{path}: {error}"))
}
