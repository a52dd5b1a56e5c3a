cornering::workflow!(mod cafe = "deadlock.corner");

fn main() {}
