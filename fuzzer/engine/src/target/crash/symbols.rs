//! Names addresses, from a file's debug information or else its symbols.

use std::fmt;
use std::path::Path;

use addr2line::gimli::{Dwarf, EndianSlice, LittleEndian};
use object::{Object, ObjectSection, ObjectSymbol, SymbolKind};
use rustc_hash::FxHashMap;

use super::{Address, is_runtime};

const REMEMBERED: usize = 1 << 14;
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
    pub is_inlined: bool,
    /// Its code has no instruction to return.
    pub never_returns: bool,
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
}

impl Symbols {
    pub fn name(&mut self, addresses: &[Address]) -> Vec<Frame> {
        if self.known.len() > REMEMBERED {
            self.known.clear();
        }
        for address in addresses {
            if !self.known.contains_key(address) {
                self.look_up(&address.module, addresses);
            }
        }
        addresses.iter().flat_map(|address| self.known[address].iter().cloned()).collect()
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
                elf.iter().for_each(|elf| name_by_symbol(elf, &mut frame));
                let frames =
                    lines.as_ref().and_then(|lines| inlined(lines, address.address, &frame));
                frames.unwrap_or(vec![frame])
            });
        }
    }
}

fn lines<'a>(elf: &object::File<'a>) -> Option<Lines<'a>> {
    let section = |name: &str| {
        let data = elf.section_by_name(name)?.compressed_data().ok()?;
        (data.format == object::CompressionFormat::None).then_some(data.data)
    };
    let dwarf = Dwarf::load(|id| {
        Ok::<_, ()>(EndianSlice::new(section(id.name()).unwrap_or_default(), LittleEndian))
    });
    addr2line::Context::from_dwarf(dwarf.ok()?).ok()
}

fn name_by_symbol(elf: &object::File, frame: &mut Frame) {
    let address = frame.offset;
    let functions = || {
        elf.symbols()
            .chain(elf.dynamic_symbols())
            .filter(|symbol| symbol.kind() == SymbolKind::Text)
    };
    let holds = |symbol: &object::Symbol| address.wrapping_sub(symbol.address()) < symbol.size();
    let Some(symbol) = functions().find(holds) else { return };
    let name = symbol.name().unwrap_or_default();
    // gcc moves the paths that end in abort() out to a part of their own.
    let whole = name
        .strip_suffix(".cold")
        .and_then(|name| functions().find(|other| other.name() == Ok(name)));
    let whole = whole.unwrap_or(symbol);
    let code = elf
        .sections()
        .find_map(|section| section.data_range(whole.address(), whole.size()).ok()?);
    const RET: u8 = 0xc3;
    frame.never_returns =
        cfg!(target_arch = "x86_64") && code.is_some_and(|code| !code.contains(&RET));
    frame.offset = address - functions().find(holds).map_or(0, |symbol| symbol.address());
    frame.function = Some(demangle(name));
}

/// The calls that make up one real frame, the innermost first.
fn inlined(lines: &Lines, address: u64, real: &Frame) -> Option<Vec<Frame>> {
    let (mut calls, mut frames) = (lines.find_frames(address).skip_all_loads().ok()?, Vec::new());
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
        frames.push(Frame {
            function,
            source,
            is_inlined: true,
            never_returns: false,
            ..real.clone()
        });
    }
    let outermost = frames.last_mut()?;
    (outermost.is_inlined, outermost.never_returns) = (false, real.never_returns);
    Some(frames)
}

/// A function's name as its author wrote it, without its parameters or a compiler's suffix.
fn demangle(name: &str) -> String {
    if let Ok(rust) = rustc_demangle::try_demangle(name) {
        return format!("{rust:#}");
    }
    let name = name.split('.').next().unwrap_or(name);
    let options = cpp_demangle::DemangleOptions::new().no_params().no_return_type();
    let cpp = cpp_demangle::Symbol::new(name).ok().filter(|_| name.starts_with("_Z"));
    cpp.and_then(|symbol| symbol.demangle_with_options(&options).ok())
        .unwrap_or_else(|| name.to_owned())
}
