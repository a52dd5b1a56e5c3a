cornering::workflow!(mod cafe = "uses_deadlock.corner");

fn main() {}
