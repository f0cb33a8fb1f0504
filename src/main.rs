//! The `coreloom` command.

fn main() -> std::process::ExitCode {
    coreloom::main()
}
