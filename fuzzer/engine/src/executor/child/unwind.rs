//! Walks the stack of a stopped process by the `.eh_frame` tables of its files. x86-64 only.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use addr2line::gimli::{
    BaseAddresses, CfaRule, EhFrame, EhFrameHdr, LittleEndian, RegisterRule, UnwindContext,
    UnwindSection, X86_64,
};
use object::{Object, ObjectSection, ObjectSegment};
use rustc_hash::FxHashMap;

use super::death::is_stack_overflow;
use crate::executor::protocol::MAX_FRAMES;
use crate::executor::stack::{Address, Stack};

/// Compilers describe a frame in terms of these alone.
#[derive(Clone, Copy)]
pub struct Registers {
    pub pc: u64,
    sp: u64,
    bp: u64,
}

struct Mapping {
    span: Range<u64>,
    offset: u64,
    path: PathBuf,
}

#[cfg(target_arch = "x86_64")]
pub fn registers(pid: i32) -> Option<Registers> {
    // SAFETY: zeros are a valid `user_regs_struct`, and the request writes one.
    unsafe {
        let mut all = std::mem::zeroed::<libc::user_regs_struct>();
        let done = libc::ptrace(libc::PTRACE_GETREGS, pid, 0usize, &raw mut all) == 0;
        done.then_some(Registers { pc: all.rip, sp: all.rsp, bp: all.rbp })
    }
}

#[cfg(not(target_arch = "x86_64"))]
pub fn registers(_pid: i32) -> Option<Registers> {
    None
}

fn mappings(pid: i32) -> Option<Vec<Mapping>> {
    let parse = |line: &[u8]| {
        let (head, path) = line.split_at(memchr::memchr(b'/', line)?);
        let fields: Vec<&str> = str::from_utf8(head).ok()?.split(' ').collect();
        let (start, end) = fields.first()?.split_once('-')?;
        let hex = |digits: &str| u64::from_str_radix(digits, 16).ok();
        let path = OsStr::from_bytes(path).into();
        Some(Mapping { span: hex(start)?..hex(end)?, offset: hex(fields.get(2)?)?, path })
    };
    let maps = fs::read(format!("/proc/{pid}/maps")).ok()?;
    Some(maps.split(|&byte| byte == b'\n').filter_map(parse).collect())
}

pub fn stack_of(pid: i32, fault: Option<u64>) -> Option<Stack> {
    let (mut at, mappings) = (registers(pid)?, mappings(pid)?);
    let memory = File::open(format!("/proc/{pid}/mem")).ok()?;
    let read = |address: u64| {
        let mut word = [0; 8];
        memory.read_exact_at(&mut word, address).ok().map(|()| u64::from_le_bytes(word))
    };
    let overflow = fault.is_some_and(|fault| is_stack_overflow(fault, at.sp));
    if fault == Some(at.pc) {
        // A call through a wild pointer: start from the caller.
        at = Registers { pc: read(at.sp)?.wrapping_sub(1), sp: at.sp + 8, ..at };
    }
    let (mut frames, mut files) = (Vec::new(), FxHashMap::default());
    let mut step = |at: Registers| {
        let mapping = mappings.iter().find(|mapping| mapping.span.contains(&at.pc))?;
        let bytes = files.entry(&mapping.path).or_insert_with(|| fs::read(&mapping.path));
        let file = object::File::parse(bytes.as_deref().ok()?).ok()?;
        let offset = at.pc - mapping.span.start + mapping.offset;
        let address = file.segments().find_map(|segment| {
            let (start, len) = segment.file_range();
            (start..start + len).contains(&offset).then(|| offset - start + segment.address())
        })?;
        frames.push(Address { module: mapping.path.clone(), address });
        caller(&file, address, at, read)
    };
    let _ = (0..MAX_FRAMES).try_fold(at, |at, _| step(at));
    Some(Stack { frames, overflow, last_statement: None })
}

/// The registers at the call that made the frame `at`, whose pc is `address` in `file`.
fn caller(
    file: &object::File,
    address: u64,
    at: Registers,
    read: impl Fn(u64) -> Option<u64>,
) -> Option<Registers> {
    let (frames, index) =
        (file.section_by_name(".eh_frame")?, file.section_by_name(".eh_frame_hdr"));
    let bases = BaseAddresses::default()
        .set_eh_frame(frames.address())
        .set_eh_frame_hdr(index.as_ref().map_or(0, |index| index.address()));
    let frames = EhFrame::new(frames.data().ok()?, LittleEndian);
    let index = index
        .and_then(|index| EhFrameHdr::new(index.data().ok()?, LittleEndian).parse(&bases, 8).ok());
    let entry = match index.as_ref().and_then(|index| index.table()) {
        Some(table) => table.fde_for_address(&frames, &bases, address, EhFrame::cie_from_offset),
        None => frames.fde_for_address(&bases, address, EhFrame::cie_from_offset),
    };
    let mut context = UnwindContext::new();
    let row = entry.ok()?.unwind_info_for_address(&frames, &bases, &mut context, address).ok()?;
    let frame = match *row.cfa() {
        CfaRule::RegisterAndOffset { register: X86_64::RSP, offset } => {
            at.sp.wrapping_add_signed(offset)
        }
        CfaRule::RegisterAndOffset { register: X86_64::RBP, offset } => {
            at.bp.wrapping_add_signed(offset)
        }
        _ => return None,
    };
    let saved = |register| match row.register(register) {
        Some(RegisterRule::Offset(offset)) => read(frame.wrapping_add_signed(offset)),
        _ => None,
    };
    // One less than the return address is inside the call.
    let pc = saved(X86_64::RA)?.checked_sub(1)?;
    Some(Registers { pc, sp: frame, bp: saved(X86_64::RBP).unwrap_or(at.bp) })
}
