//! Mutual TLS, from PEM files.

use std::fmt::Display;
use std::sync::Arc;
use std::{fs, io};

use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::crypto::ring;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::{RootCertStore, ServerConfig};
use zeroize::Zeroizing;

use crate::config::GrpcListener;

const LARGEST_FILE: u64 = 1 << 20;

pub(in crate::api) fn acceptor(line: &GrpcListener) -> io::Result<TlsAcceptor> {
    let mut authorities = RootCertStore::empty();
    for authority in certificates(&line.client_ca)? {
        authorities.add(authority).map_err(about(&line.client_ca))?;
    }
    #[expect(deprecated, reason = "the post-quantum provider is a large C build")]
    let provider = Arc::new(ring::default_provider());
    let verifier =
        WebPkiClientVerifier::builder_with_provider(authorities.into(), provider.clone()).build();
    let key = PrivateKeyDer::from_pem_slice(&read(&line.private_key)?);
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

fn certificates(path: &str) -> io::Result<Vec<CertificateDer<'static>>> {
    let found: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(&read(path)?).collect();
    match found.map_err(about(path))? {
        none if none.is_empty() => Err(about(path)("it holds no PEM certificate")),
        found => Ok(found),
    }
}

fn read(path: &str) -> io::Result<Zeroizing<Vec<u8>>> {
    // Reading a pipe or a device might never end.
    let found = fs::metadata(path).map_err(about(path))?;
    if !found.is_file() || found.len() > LARGEST_FILE {
        return Err(about(path)("it is not a file of at most 1 MiB"));
    }
    let mut bytes = Zeroizing::new(fs::read(path).map_err(about(path))?);
    if bytes.starts_with("\u{feff}".as_bytes()) {
        bytes.drain(.."\u{feff}".len());
    }
    Ok(bytes)
}

fn about<E: Display>(path: &str) -> impl Fn(E) -> io::Error {
    move |error| io::Error::other(format!("{path}: {error}"))
}
