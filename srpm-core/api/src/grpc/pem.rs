//! PEM files, as people save them. rustls takes only tidy ones, and its errors quote the text,
//! which may be a key.

use std::path::Path;
use std::{fs, io};

use srpm_config::command::saved_text;
use tokio_rustls::rustls::pki_types::pem::{Error, PemObject};
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use zeroize::Zeroizing;

const MAX_FILE_SIZE: u64 = 1 << 20;
const BEGIN: &str = "-----BEGIN ";

#[derive(Debug, thiserror::Error)]
pub(super) enum PemError {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("it is not a file of at most 1 MiB")]
    NotASmallFile,
    #[error("it holds no PEM certificate")]
    NoCertificate,
    #[error("it holds no PEM private key without a passphrase")]
    NoPrivateKey,
    #[error("the PEM section at line {0} is not plain base64")]
    NotBase64(usize),
    #[error("the PEM section at line {0} lacks a BEGIN or an END line of its own")]
    Unframed(usize),
}

/// Never empty.
pub(super) fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, PemError> {
    match objects(&read(path)?)? {
        none if none.is_empty() => Err(PemError::NoCertificate),
        found => Ok(found),
    }
}

pub(super) fn private_key(path: &Path) -> Result<PrivateKeyDer<'static>, PemError> {
    let first = objects(&read(path)?)?.into_iter().next();
    first.ok_or(PemError::NoPrivateKey)
}

fn read(path: &Path) -> Result<Zeroizing<String>, PemError> {
    // Reading a pipe or a device might never end.
    let found = fs::metadata(path)?;
    if !found.is_file() || found.len() > MAX_FILE_SIZE {
        return Err(PemError::NotASmallFile);
    }
    let bytes = Zeroizing::new(fs::read(path)?);
    Ok(saved_text::decode(&bytes).into_owned().into())
}

/// The objects of type `T`. Sections of other types are skipped, as is any text between them.
fn objects<T: PemObject>(text: &str) -> Result<Vec<T>, PemError> {
    // Allocated at once, since growing would leave copies of a key in freed memory.
    let mut tidy = Zeroizing::new(String::with_capacity(2 * text.len() + 1));
    let mut starts = Vec::new();
    for (number, line) in saved_text::lines(text) {
        // `cat` joins a file without a final newline to the first line of the next.
        let joint = line.find(BEGIN).filter(|_| line.starts_with("-----END "));
        for part in <[_; 2]>::from(line.split_at(joint.unwrap_or(0))).map(str::trim) {
            starts.extend(part.starts_with(BEGIN).then_some((number, tidy.len())));
            tidy.extend([part, "\n"].into_iter().filter(|_| !part.is_empty()));
        }
    }
    let ends = starts.iter().skip(1).map(|&(_, at)| at).chain([tidy.len()]);
    let sections = starts.iter().zip(ends);
    let found = sections.filter_map(|(&(number, start), end)| {
        match T::from_pem_slice(tidy[start..end].as_bytes()) {
            Ok(object) => Some(Ok(object)),
            Err(Error::NoItemsFound) => None,
            Err(Error::Base64Decode(_)) => Some(Err(PemError::NotBase64(number))),
            Err(_) => Some(Err(PemError::Unframed(number))),
        }
    });
    found.collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const ONE: &str = "-----BEGIN CERTIFICATE-----\nb25l\n-----END CERTIFICATE-----\n";
    const TWO: &str = "-----BEGIN CERTIFICATE-----\ndH\ndv\n-----END CERTIFICATE-----\n";
    const KEY: &str = "-----BEGIN PRIVATE KEY-----\na2V5\n-----END PRIVATE KEY-----\n";

    fn saved<T>(
        bytes: impl AsRef<[u8]>,
        load: fn(&Path) -> Result<T, PemError>,
    ) -> Result<T, String> {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, bytes).unwrap();
        load(file.path()).map_err(|error| error.to_string())
    }

    #[test]
    fn every_certificate_is_found_however_the_file_was_saved_or_joined() {
        let clean = format!("{ONE}{KEY}{TWO}");
        let texts = [
            clean.replace('\n', "\r\n"),
            clean.replace('\n', "\r"),
            clean.replace('\n', "\t\n\n  "),
            format!("\u{feff}{ONE}\u{feff}{TWO}"),
            format!("{}{}", ONE.trim_end(), TWO.trim_end()),
            format!("# ours\n{ONE}! withdrawn\n#{ONE}{TWO}"),
            "\n".repeat(MAX_FILE_SIZE as usize - clean.len()) + &clean,
        ];
        let utf16 = [u16::to_le_bytes, u16::to_be_bytes]
            .map(|order| Vec::from_iter(clean.encode_utf16().flat_map(order)));
        for (nth, bytes) in texts.map(Vec::from).iter().chain(&utf16).enumerate() {
            let expected = [b"one", b"two"].map(|der| CertificateDer::from(&der[..]));
            assert_eq!(saved(bytes, certificates).unwrap(), expected, "{nth}");
        }
    }

    #[test]
    fn a_damaged_key_is_refused_by_its_line_and_not_repeated() {
        assert_eq!(saved(KEY, private_key).unwrap().secret_der(), b"key");
        let unframed = "the PEM section at line 4 lacks a BEGIN or an END line of its own";
        for (key, cause) in [
            (KEY.replace('\n', " "), unframed),
            (KEY.replace('\n', "\\n"), unframed),
            (KEY[..33].to_owned() + TWO, unframed),
            (
                KEY.replace("a2", "a!"),
                "the PEM section at line 4 is not plain base64",
            ),
            (
                KEY.replace("PRIV", "ENCRYPTED PRIV"),
                "it holds no PEM private key without a passphrase",
            ),
        ] {
            assert_eq!(
                saved(ONE.to_owned() + &key, private_key).unwrap_err(),
                cause
            );
        }
    }

    #[test]
    fn only_a_small_plain_file_is_read() {
        let refusal = "it is not a file of at most 1 MiB";
        let large = vec![b'\n'; MAX_FILE_SIZE as usize + 1];
        assert_eq!(saved(large, certificates).unwrap_err(), refusal);
        for path in ["/dev/zero", "/"].map(Path::new) {
            assert_eq!(certificates(path).unwrap_err().to_string(), refusal);
        }
    }
}
