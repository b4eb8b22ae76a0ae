//! Rewrites inputs with the `afl_custom_post_process` of an AFL++ custom mutator.

use std::ffi::{c_uint, c_void};
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result, anyhow, ensure};
use libloading::Library;

type Init = unsafe extern "C" fn(*mut c_void, c_uint) -> *mut c_void;
type Process = unsafe extern "C" fn(*mut c_void, *mut u8, usize, *mut *mut u8) -> usize;
type Deinit = unsafe extern "C" fn(*mut c_void);

/// A mutator is given AFL++'s whole state. Ours is zeros, and larger than any version's.
const AFL_STATE_WORDS: usize = 1 << 17;
/// Some mutators write a little past the input, which AFL++'s buffers allow.
const SLACK: usize = 4096;

/// afl-fuzz has one thread, so a mutator may well keep its buffer in a static.
fn one_at_a_time() -> MutexGuard<'static, ()> {
    static LOCK: Mutex<()> = Mutex::new(());
    LOCK.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The library runs in this process, as it does in afl-fuzz's.
pub struct PostProcessor {
    process: Process,
    deinit: Option<Deinit>,
    data: *mut c_void,
    input: Vec<u8>,
    output: Vec<u8>,
    _afl_state: Vec<u64>,
    _library: Library,
}

// SAFETY: `data` is this value's alone, and calls into the library are made one at a time.
unsafe impl Send for PostProcessor {}

impl PostProcessor {
    pub fn open(path: &Path, seed: u64) -> Result<PostProcessor> {
        let name = path.display();
        ensure!(path.is_file(), "the post-processor {name} does not exist");
        let _turn = one_at_a_time();
        // SAFETY: the user has asked for this library to be run.
        let library = unsafe { Library::new(std::path::absolute(path)?) };
        let library = library
            .map_err(|error| anyhow!("cannot load {name}: {}", anyhow!(error).root_cause()))?;
        // SAFETY: AFL++ fixes the types of these functions.
        let (process, init, deinit) = unsafe {
            (
                library.get::<Process>("afl_custom_post_process").ok().map(|function| *function),
                library.get::<Init>("afl_custom_init").ok().map(|function| *function),
                library.get::<Deinit>("afl_custom_deinit").ok().map(|function| *function),
            )
        };
        let process =
            process.with_context(|| format!("{name} does not export afl_custom_post_process"))?;
        let mut afl_state = vec![0; AFL_STATE_WORDS];
        // SAFETY: the state is kept for as long as `data` is.
        let data = init.map(|init| unsafe { init(afl_state.as_mut_ptr().cast(), seed as c_uint) });
        Ok(PostProcessor {
            process,
            deinit: deinit.filter(|_| data.is_some()),
            data: data.unwrap_or(std::ptr::null_mut()),
            input: Vec::new(),
            output: Vec::new(),
            _afl_state: afl_state,
            _library: library,
        })
    }

    /// `None` if the library drops the input, which it does by giving back no bytes.
    pub fn apply(&mut self, input: &[u8]) -> Option<&[u8]> {
        input.clone_into(&mut self.input);
        self.input.resize(input.len() + SLACK, 0);
        let (_turn, mut output) = (one_at_a_time(), std::ptr::null_mut());
        // SAFETY: the buffer is a copy that it may change.
        let len =
            unsafe { (self.process)(self.data, self.input.as_mut_ptr(), input.len(), &mut output) };
        if output.is_null() || len == 0 {
            return None;
        }
        // SAFETY: it has given us `len` bytes, which last until it is next called.
        unsafe { std::slice::from_raw_parts(output, len) }.clone_into(&mut self.output);
        Some(&self.output)
    }
}

impl Drop for PostProcessor {
    fn drop(&mut self) {
        if let Some(deinit) = self.deinit {
            let _turn = one_at_a_time();
            // SAFETY: `data` came from the library's `init`, and is not used again.
            unsafe { deinit(self.data) };
        }
    }
}
