//! The opening words of AFL++'s forkserver, in the form used up to 4.10 and in the one since 4.20.

use anyhow::{Result, bail, ensure};
use libafl::executors::forkserver as afl;

use super::protocol::MAX_EDGES;
use super::server::Server;

const CLASSIC_MAP: usize = 1 << 16;
const MODERN: u32 = 0x4146_4c00;
const MODERN_ERROR: u32 = 0xeffe_0000;
const MOST_DICTIONARY_BYTES: u32 = 1 << 24;

#[derive(Debug, Default)]
pub struct Offer {
    pub is_modern: bool,
    pub map_len: usize,
    /// It reads each input from shared memory.
    pub shared_input: bool,
    pub dictionary: Vec<Vec<u8>>,
}

fn has(word: u32, flags: i32) -> bool {
    word & flags as u32 == flags as u32
}

pub fn shake_hands(server: &mut Server) -> Result<Offer> {
    let offer = match server.expect()? {
        hello if hello & !0xff == MODERN => modern(server, hello)?,
        hello if hello & !0xffff == MODERN_ERROR => bail!(complaint(hello & 0xffff)),
        hello if has(hello, afl::FS_OPT_ERROR) => bail!(complaint(hello >> 8 & 0xffff)),
        hello => classic(server, hello)?,
    };
    ensure!((1..=MAX_EDGES).contains(&offer.map_len), complaint(afl::FS_ERROR_MAP_SIZE as u32));
    Ok(offer)
}

fn complaint(code: u32) -> String {
    match code as i32 {
        afl::FS_ERROR_MAP_SIZE => format!("its map must have from 1 to {MAX_EDGES} edges"),
        afl::FS_ERROR_MAP_ADDR => {
            "its map has a fixed address; rebuild it without AFL_LLVM_MAP_ADDR".into()
        }
        afl::FS_ERROR_SHM_OPEN | afl::FS_ERROR_SHMAT | afl::FS_ERROR_MMAP => {
            "it cannot attach shared memory".into()
        }
        _ => format!("it reports error {code}; rebuild it with a newer AFL++"),
    }
}

fn classic(server: &mut Server, hello: u32) -> Result<Offer> {
    let offers = |flag| has(hello, afl::FS_OPT_ENABLED | flag);
    let mut offer = Offer {
        map_len: CLASSIC_MAP,
        shared_input: offers(afl::FS_OPT_SHDMEM_FUZZ),
        ..Offer::default()
    };
    if offers(afl::FS_OPT_MAPSIZE) {
        offer.map_len = (hello as usize & 0xff_fffe) / 2 + 1;
    }
    if offer.shared_input || offers(afl::FS_OPT_AUTODTCT) {
        server.send(
            hello & (afl::FS_OPT_ENABLED | afl::FS_OPT_SHDMEM_FUZZ | afl::FS_OPT_AUTODTCT) as u32,
        );
    }
    if offers(afl::FS_OPT_AUTODTCT) {
        offer.dictionary = dictionary(server)?;
    }
    Ok(offer)
}

fn modern(server: &mut Server, hello: u32) -> Result<Offer> {
    let version = hello - MODERN;
    let known = afl::FS_NEW_VERSION_MIN..=afl::FS_NEW_VERSION_MAX;
    ensure!(
        known.contains(&version),
        "it speaks version {version} of the protocol, which is unknown here"
    );
    server.send(!hello);
    let options = server.expect()?;
    let map_len =
        if has(options, afl::FS_NEW_OPT_MAPSIZE) { server.expect()? as usize } else { CLASSIC_MAP };
    let dictionary =
        if has(options, afl::FS_NEW_OPT_AUTODTCT) { dictionary(server)? } else { Vec::new() };
    ensure!(server.expect()? == hello, "its greeting did not end as it began");
    Ok(Offer {
        is_modern: true,
        map_len,
        shared_input: has(options, afl::FS_NEW_OPT_SHDMEM_FUZZ),
        dictionary,
    })
}

/// Each entry is a byte of length and then its text.
fn dictionary(server: &mut Server) -> Result<Vec<Vec<u8>>> {
    let len = server.expect()?;
    ensure!(
        len < MOST_DICTIONARY_BYTES,
        "its dictionary is {len} bytes long, which cannot be right"
    );
    let (bytes, mut entries) = (server.expect_bytes(len as usize)?, Vec::new());
    let mut rest = &bytes[..];
    while let Some((entry, after)) =
        rest.split_first().and_then(|(&len, text)| text.split_at_checked(len.into()))
    {
        entries.extend((!entry.is_empty()).then(|| entry.to_vec()));
        rest = after;
    }
    Ok(entries)
}
