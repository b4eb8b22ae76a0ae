//! Names addresses, from a file's debug information or else its symbols.

use std::fmt;
use std::ops::Range;
use std::path::Path;

use addr2line::gimli::{Dwarf, EndianSlice, LittleEndian};
use object::{Object, ObjectSection, ObjectSymbol, SymbolKind};
use rustc_hash::FxHashMap;

use crate::executor::stack::{Address, Statements, is_runtime};

const REMEMBERED: usize = 1 << 14;
/// The bytes of code that it takes to test a condition, print a message and abort, with counters.
const LITTLE_CODE: u64 = 100;
type Lines<'a> = addr2line::Context<EndianSlice<'a, LittleEndian>>;

/// One call, which may have been inlined.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Frame {
    pub function: Option<String>,
    /// The source file's path, and the line.
    pub source: Option<(String, u32)>,
    /// From the start of the function, or of the file if the function is unknown.
    pub offset: u64,
    pub module: String,
    /// It has too little code to do more than test and die, or no instruction to return.
    pub only_dies: bool,
    /// It is in a runtime library.
    pub is_runtime: bool,
    /// It is in vennfuzz.
    pub is_ours: bool,
}

impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.function, &self.source) {
            (Some(function), Some((file, line))) => {
                write!(f, "{function} ({}:{line})", file.rsplit('/').next().unwrap_or(file))
            }
            (Some(function), None) => write!(f, "{function}+{:#x}", self.offset),
            (None, _) => write!(f, "{}+{:#x}", self.module, self.offset),
        }
    }
}

/// Remembers what it has looked up, since a campaign meets the same crash again and again.
#[derive(Default)]
pub struct Symbols {
    known: FxHashMap<Address, Vec<Frame>>,
    /// For each address that belongs to no one line, the lines of its function.
    merged: FxHashMap<Address, Statements>,
}

impl Symbols {
    pub fn name(&mut self, addresses: &[Address]) -> Vec<Frame> {
        if self.known.len() > REMEMBERED {
            *self = Symbols::default();
        }
        for address in addresses {
            if !self.known.contains_key(address) {
                self.look_up(&address.module, addresses);
            }
        }
        addresses.iter().flat_map(|address| self.known[address].iter().cloned()).collect()
    }

    /// If the innermost call of the target's own stands for several, which a compiler has merged:
    /// its place in `stack`, and the statements that may have led to it.
    pub fn merged_call(&mut self, stack: &[Address]) -> Option<(usize, &Statements)> {
        self.name(stack);
        let is_merged = |address| self.merged.contains_key(address);
        let passes_on =
            |address| self.known[address].iter().all(|frame| frame.is_runtime || frame.only_dies);
        let index = stack.iter().position(|address| is_merged(address) || !passes_on(address))?;
        Some((index, self.merged.get(&stack[index])?))
    }

    /// Names all of `addresses` that lie in `module`, with one reading of it.
    fn look_up(&mut self, module: &Path, addresses: &[Address]) {
        let is_ours = std::env::current_exe().is_ok_and(|program| program == module)
            || module.starts_with("/proc");
        let bytes = if is_ours { Vec::new() } else { std::fs::read(module).unwrap_or_default() };
        let elf = object::File::parse(&*bytes).ok();
        let is_runtime = is_ours || is_runtime(module);
        let lines = elf.as_ref().filter(|_| !is_runtime).and_then(lines);
        let module_name = module.file_name().unwrap_or_default().to_string_lossy().into_owned();
        for address in addresses.iter().filter(|address| address.module == module) {
            let mut frame = Frame {
                offset: address.address,
                module: module_name.clone(),
                is_runtime,
                is_ours,
                ..Frame::default()
            };
            self.known.entry(address.clone()).or_insert_with(|| {
                let function = elf.as_ref().and_then(|elf| name_by_symbol(elf, &mut frame));
                let frames =
                    lines.as_ref().and_then(|lines| inlined(lines, address.address, &frame));
                let has_no_line = frames.as_ref().is_some_and(|frames| frames[0].source.is_none());
                if let (true, Some(elf), Some(lines), Some(function)) =
                    (has_no_line, &elf, &lines, function)
                {
                    let addresses = line_starts(lines, function);
                    let statements =
                        Statements { module: module.to_owned(), entry: elf.entry(), addresses };
                    self.merged.insert(address.clone(), statements);
                }
                frames.unwrap_or(vec![frame])
            });
        }
    }
}

fn lines<'a>(elf: &object::File<'a>) -> Option<Lines<'a>> {
    addr2line::Context::from_dwarf(dwarf(elf)?).ok()
}

pub fn dwarf<'a>(elf: &object::File<'a>) -> Option<Dwarf<EndianSlice<'a, LittleEndian>>> {
    let section = |name: &str| {
        let data = elf.section_by_name(name)?.compressed_data().ok()?;
        (data.format == object::CompressionFormat::None).then_some(data.data)
    };
    let dwarf = Dwarf::load(|id| {
        Ok::<_, ()>(EndianSlice::new(section(id.name()).unwrap_or_default(), LittleEndian))
    });
    dwarf.ok()
}

fn line_starts(lines: &Lines, code: Range<u64>) -> Vec<u64> {
    let rows = lines.find_location_range(code.start, code.end).into_iter().flatten();
    let known =
        rows.filter(|(start, _, at)| code.contains(start) && at.line.is_some_and(|line| line > 0));
    known.map(|(start, ..)| start).collect()
}

/// Returns the extent of the function.
fn name_by_symbol(elf: &object::File, frame: &mut Frame) -> Option<Range<u64>> {
    let address = frame.offset;
    let functions = || {
        elf.symbols()
            .chain(elf.dynamic_symbols())
            .filter(|symbol| symbol.kind() == SymbolKind::Text)
    };
    let holds = |symbol: &object::Symbol| address.wrapping_sub(symbol.address()) < symbol.size();
    let symbol = functions().find(holds)?;
    let extent = symbol.address()..symbol.address().saturating_add(symbol.size());
    let name = symbol.name().unwrap_or_default();
    // A sanitizer that is linked in defines `malloc` and its like, each with a second name.
    frame.is_runtime |= functions()
        .filter(holds)
        .flat_map(|alias| alias.name())
        .any(|alias| alias.trim_start_matches('_').starts_with("interceptor_"));
    // gcc moves the paths that end in abort() out to a part of their own.
    let whole = name
        .strip_suffix(".cold")
        .and_then(|name| functions().find(|other| other.name() == Ok(name)));
    let whole = whole.unwrap_or(symbol);
    let code = elf
        .sections()
        .find_map(|section| section.data_range(whole.address(), whole.size()).ok()?);
    const RET: u8 = 0xc3;
    let never_returns =
        cfg!(target_arch = "x86_64") && code.is_some_and(|code| !code.contains(&RET));
    frame.only_dies = never_returns || whole.size() <= LITTLE_CODE;
    frame.offset = address - extent.start;
    frame.function = Some(demangle(name));
    Some(extent)
}

/// The calls that make up one real frame, the innermost first.
fn inlined(lines: &Lines, address: u64, real: &Frame) -> Option<Vec<Frame>> {
    let (mut calls, mut frames) = (lines.find_frames(address).skip_all_loads().ok()?, Vec::new());
    let code_bytes = |call| {
        let unit = lines.find_dwarf_and_unit(address).skip_all_loads()?;
        let (mut ranges, mut bytes) = (unit.die_ranges(&unit.entry(call).ok()?).ok()?, 0);
        while let Some(range) = ranges.next().ok()? {
            bytes = range.end.saturating_sub(range.begin).saturating_add(bytes);
        }
        Some(bytes)
    };
    while let Ok(Some(call)) = calls.next() {
        let function = call
            .function
            .as_ref()
            .and_then(|name| name.raw_name().ok())
            .map(|name| demangle(&name));
        let source = call
            .location
            .and_then(|at| Some((at.file?.to_owned(), at.line.filter(|&line| line > 0)?)));
        let function = function.or_else(|| real.function.clone());
        let only_dies =
            call.dw_die_offset.and_then(code_bytes).is_some_and(|bytes| bytes <= LITTLE_CODE);
        frames.push(Frame { function, source, only_dies, ..real.clone() });
    }
    frames.last_mut()?.only_dies = real.only_dies;
    Some(frames)
}

/// A function's name as its author wrote it, without its parameters or a compiler's suffix.
pub fn demangle(name: &str) -> String {
    if let Ok(rust) = rustc_demangle::try_demangle(name) {
        return format!("{rust:#}");
    }
    let name = name.split('.').next().unwrap_or(name);
    let options = cpp_demangle::DemangleOptions::new().no_params().no_return_type();
    let cpp = cpp_demangle::Symbol::new(name).ok().filter(|_| name.starts_with("_Z"));
    cpp.and_then(|symbol| symbol.demangle_with_options(&options).ok())
        .unwrap_or_else(|| name.to_owned())
}
