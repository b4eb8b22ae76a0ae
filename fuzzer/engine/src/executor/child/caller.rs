//! Tells a callback where it was called from.

/// Defines `$name`, which jumps to `$handler` with its return address as one more integer argument.
macro_rules! with_caller {
    ($(#[$attribute:meta])* $name:ident, $x86:literal, $arm:literal, $handler:expr) => {
        $(#[$attribute])*
        #[unsafe(naked)]
        pub unsafe extern "C" fn $name() {
            #[cfg(target_arch = "x86_64")]
            std::arch::naked_asm!(concat!("mov ", $x86, ", [rsp]"), "jmp {}", sym $handler);
            #[cfg(target_arch = "aarch64")]
            std::arch::naked_asm!(concat!("mov ", $arm, ", x30"), "b {}", sym $handler);
        }
    };
}
pub(super) use with_caller;
