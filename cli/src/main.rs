fn main() -> std::process::ExitCode {
    fenceline::main(std::env::args_os())
}
