//! Compiles the one piece of C: the switch of the floating-point environment.

fn main() {
    println!("cargo::rerun-if-changed=src/ffi/fp_env.c");
    cc::Build::new().file("src/ffi/fp_env.c").compile("lcp_fp_env");
}
