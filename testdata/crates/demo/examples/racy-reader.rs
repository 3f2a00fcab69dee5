fn main() {
    demo::pass_message(false);
}
