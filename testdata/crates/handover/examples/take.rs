fn main() {
    println!("{:?}", handover::take::<u32>());
}
