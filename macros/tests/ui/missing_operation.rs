cornering::workflow!(mod shop = "till.corner");

struct Shop;

impl shop::Host for Shop {
    type Receipt = String;
}

fn main() {}
