fn main() -> std::process::ExitCode {
    fenceline::cargo::main(std::env::args_os().collect())
}
