//! The ELF files that are loaded in this process.

use std::ffi::{CStr, OsStr, c_void};
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

pub struct Module {
    /// Absolute, or empty for the program itself and for what the kernel supplies.
    pub path: PathBuf,
    pub bias: usize,
    pub span: Range<usize>,
    pub code: Vec<Range<usize>>,
    /// Initialised data, which holds the tables that the loader fills with imported addresses.
    pub data: Vec<Range<usize>>,
}

impl Module {
    /// The addresses of the words of data that hold `value`.
    pub fn slots_holding(&self, value: usize) -> impl Iterator<Item = usize> {
        let words = self.data.iter().flat_map(|data| {
            (data.start.next_multiple_of(8)..data.end.saturating_sub(7)).step_by(8)
        });
        // SAFETY: each is an aligned word of a loaded segment.
        words.filter(move |&slot| unsafe { (slot as *const usize).read_volatile() } == value)
    }
}

/// In the order of loading, which is the same in every run.
pub fn loaded() -> Vec<Module> {
    unsafe extern "C" fn add(info: *mut libc::dl_phdr_info, _: usize, list: *mut c_void) -> i32 {
        // SAFETY: the loader passes a valid description, and `list` is the vector below.
        let (info, list) = unsafe { (&*info, &mut *list.cast::<Vec<Module>>()) };
        // SAFETY: as the description says.
        let (name, headers) = unsafe {
            let headers = std::slice::from_raw_parts(info.dlpi_phdr, info.dlpi_phnum.into());
            (CStr::from_ptr(info.dlpi_name), headers)
        };
        let bias = info.dlpi_addr as usize;
        let segments = |flags: u32| -> Vec<Range<usize>> {
            let wanted =
                headers.iter().filter(|h| h.p_type == libc::PT_LOAD && h.p_flags & flags == flags);
            let start = |header: &libc::Elf64_Phdr| bias.wrapping_add(header.p_vaddr as usize);
            wanted.map(|header| start(header)..start(header) + header.p_filesz as usize).collect()
        };
        let all = segments(0);
        let path = Path::new(OsStr::from_bytes(name.to_bytes()));
        list.push(Module {
            path: std::path::absolute(path).ok().filter(|path| path.exists()).unwrap_or_default(),
            bias,
            span: all.first().map_or(0, |first| first.start)..all.last().map_or(0, |last| last.end),
            code: segments(libc::PF_R | libc::PF_X),
            data: segments(libc::PF_R | libc::PF_W),
        });
        0
    }
    let mut list = Vec::new();
    // SAFETY: the callback matches, and the list outlives the call.
    unsafe { libc::dl_iterate_phdr(Some(add), (&raw mut list).cast()) };
    list
}

/// Sets the access to the pages that hold `span`, and says whether that was allowed.
///
/// # Safety
/// The pages must be mapped, and keep whatever access their users need.
pub unsafe fn protect(span: &Range<usize>, access: i32) -> bool {
    // SAFETY: left to the caller.
    unsafe {
        let start = span.start & !(libc::sysconf(libc::_SC_PAGESIZE) as usize - 1);
        libc::mprotect(start as *mut c_void, span.end - start, access) == 0
    }
}

/// The address of a global symbol, or 0.
pub fn symbol(name: &CStr) -> usize {
    // SAFETY: the name is a C string.
    unsafe { libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr()) as usize }
}
