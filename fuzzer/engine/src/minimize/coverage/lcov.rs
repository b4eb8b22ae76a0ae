//! Coverage as an lcov tracefile. Its counts are 0 or 1, since a breakpoint fires once.

use std::collections::BTreeMap;

use super::outline::Function;

pub fn lcov(functions: &[Function], lines: &BTreeMap<String, BTreeMap<u32, bool>>) -> String {
    let mut records = vec!["TN:".to_owned()];
    // The format has no escapes.
    for (file, lines) in lines.iter().filter(|(file, _)| !file.contains('\n')) {
        // It also knows a function by its name alone, so overloads become one.
        let mut named = BTreeMap::new();
        for own in functions.iter().filter(|own| own.file.as_ref() == Some(file) && own.line > 0) {
            let name = own.name.replace([',', '\n'], ";");
            named.entry(name).or_insert((own.line, false)).1 |= own.reached > 0;
        }
        records.push(format!("SF:{file}"));
        records.extend(named.iter().map(|(name, (line, _))| format!("FN:{line},{name}")));
        records.extend(named.iter().map(|(name, own)| format!("FNDA:{},{name}", u8::from(own.1))));
        let entered = named.values().filter(|(_, entered)| *entered).count();
        records.push(format!("FNF:{}\nFNH:{entered}", named.len()));
        records.extend(lines.iter().map(|(line, &ran)| format!("DA:{line},{}", u8::from(ran))));
        let ran = lines.values().filter(|&&ran| ran).count();
        records.push(format!("LF:{}\nLH:{ran}\nend_of_record", lines.len()));
    }
    records.join("\n") + "\n"
}
