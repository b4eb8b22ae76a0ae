//! Relates a module's code to the functions and lines of its source, by its debug information or
//! else its symbols.

use std::ops::Range;

use addr2line::gimli::{self, Dwarf, EndianSlice, LittleEndian};
use object::{Object, ObjectSymbol, SymbolKind};
use rustc_hash::FxHashMap;

use crate::executor::{demangle, dwarf};

type Reader<'a> = EndianSlice<'a, LittleEndian>;

/// Where the headers and the standard libraries of compilers are. Their code is not the target's.
const SYSTEM: [&str; 5] = ["/usr/include/", "/usr/lib/", "/usr/bin/../", "/rustc/", "/rust/deps/"];

/// One call that an address lies in, which may have been inlined.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Call {
    /// As the debug information has it: in C++, perhaps without its class.
    pub name: String,
    /// The symbol's own name, if the call is not inlined. It tells overloads apart.
    pub symbol: Option<String>,
    pub file: Option<String>,
    pub line: u32,
}

pub struct Source<'a> {
    /// Sorted.
    symbols: Vec<(Range<u64>, &'a str)>,
    lines: Option<addr2line::Context<Reader<'a>>>,
    /// The first instruction of each run of code from one line.
    pub line_starts: Vec<u64>,
    names: FxHashMap<String, String>,
}

impl<'a> Source<'a> {
    pub fn new(elf: &object::File<'a>) -> Source<'a> {
        let functions = elf.symbols().chain(elf.dynamic_symbols());
        let mut symbols: Vec<_> = functions
            .filter(|symbol| symbol.kind() == SymbolKind::Text && symbol.size() > 0)
            .filter_map(|symbol| {
                let end = symbol.address().checked_add(symbol.size())?;
                Some((symbol.address()..end, symbol.name().ok()?))
            })
            .collect();
        symbols.sort_by_key(|(code, _)| code.start);
        let dwarf = dwarf(elf);
        Source {
            symbols,
            line_starts: dwarf.as_ref().and_then(|own| line_starts(own).ok()).unwrap_or_default(),
            lines: dwarf.and_then(|own| addr2line::Context::from_dwarf(own).ok()),
            names: FxHashMap::default(),
        }
    }

    fn symbol(&self, address: u64) -> Option<&(Range<u64>, &'a str)> {
        let after = self.symbols.partition_point(|(code, _)| code.start <= address);
        self.symbols[..after].last().filter(|(code, _)| code.contains(&address))
    }

    pub fn function_start(&self, address: u64) -> Option<u64> {
        self.symbol(address).map(|(code, _)| code.start)
    }

    /// The target's own calls that `address` lies in, the innermost first.
    pub fn calls(&mut self, address: u64) -> Vec<Call> {
        // gcc's `f.cold` and `f.part.0` are parts of `f`.
        let symbol = self.symbol(address).map(|&(_, name)| match name.starts_with("_ZN") {
            true => name.split_once("E.").map_or(name, |(whole, _)| &name[..=whole.len()]),
            false => name.split('.').next().unwrap_or(name),
        });
        let mut raw = Vec::new();
        let frames = self.lines.as_ref().map(|lines| lines.find_frames(address).skip_all_loads());
        if let Some(Ok(mut frames)) = frames {
            while let Ok(Some(frame)) = frames.next() {
                let name = frame.function.and_then(|own| Some(own.raw_name().ok()?.into_owned()));
                let at = frame.location.map_or((None, None), |at| (at.file, at.line));
                raw.push((name, at.0.map(str::to_owned), at.1.unwrap_or(0)));
            }
        }
        if raw.is_empty() {
            raw.push((None, None, 0));
        }
        let outermost = raw.len() - 1;
        let calls = raw.into_iter().enumerate().filter_map(|(depth, (name, file, line))| {
            let symbol = symbol.filter(|_| depth == outermost).map(str::to_owned);
            let name = name.or(symbol.clone())?;
            let name = self.names.entry(name).or_insert_with_key(|name| demangle(name)).clone();
            let is_system = |file: &String| SYSTEM.iter().any(|start| file.starts_with(start));
            (!file.as_ref().is_some_and(is_system)).then_some(Call { name, symbol, file, line })
        });
        calls.collect()
    }
}

fn line_starts(dwarf: &Dwarf<Reader>) -> gimli::Result<Vec<u64>> {
    let (mut starts, mut units) = (Vec::new(), dwarf.units());
    while let Some(header) = units.next()? {
        let Some(program) = dwarf.unit(header)?.line_program else { continue };
        let (mut rows, mut sequence) = (program.rows(), Vec::new());
        while let Some((_, row)) = rows.next_row()? {
            if !row.end_sequence() {
                sequence.push((row.address(), row.line().is_some()));
                continue;
            }
            // The linker leaves the rows of code that it has dropped at address 0.
            if sequence.first().is_some_and(|&(first, _)| first != 0) {
                let real = sequence.iter().filter(|&&(at, known)| known && at < row.address());
                starts.extend(real.map(|&(at, _)| at));
            }
            sequence.clear();
        }
    }
    Ok(starts)
}
