fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(from_rustflags)");
    #[allow(unexpected_cfgs)]
    let is_checked = cfg!(fenceline);
    println!("cargo::rustc-env=BUILD_SCRIPT_IS_CHECKED={is_checked}");
}
