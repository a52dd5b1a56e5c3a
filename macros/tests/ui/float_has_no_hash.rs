cornering::workflow!(mod shop = "uses_library.corner");

fn hashes<T: std::hash::Hash>() {}

fn main() {
    hashes::<shop::LibraryTree<i64>>();
    hashes::<shop::Tip>();
}
