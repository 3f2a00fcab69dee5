fn main() {
    demo::pass_message(true);
}
