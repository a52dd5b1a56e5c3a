cornering::workflow!(mod cafe = "missing.corner");

fn main() {}
