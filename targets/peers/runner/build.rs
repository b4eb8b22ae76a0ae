fn main() {
    // A harness finds its coverage callbacks in the program that loads it.
    println!("cargo::rustc-link-arg-bins=-rdynamic");
    println!("cargo::rerun-if-changed=build.rs");
}
