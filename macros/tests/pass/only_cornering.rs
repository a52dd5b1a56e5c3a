//! The generated code needs no other crate, not even serde, and reads no file when it runs.
#![deny(warnings, missing_docs, missing_debug_implementations)]

cornering::workflow!(pub mod shop = "uses_library.corner");

struct Till;

impl shop::Host for Till {
    type LibraryCard = std::cell::Cell<u8>;
}

fn main() -> Result<(), cornering::BoxError> {
    std::env::set_current_dir(std::env::temp_dir())?;
    let options = cornering::RunOptions::new().engine(cornering::Engine::Threads);
    let options = options.timeout(std::time::Duration::from_secs(60));
    let bill = shop::LibraryBill { cents: 250, card: Some(7.into()) };
    let workflow = shop::Workflow::new(Till)?.with(options);
    let (bill, tips) = workflow.start_main(bill, shop::LibraryTree::Leaf)?.0.wait()?;
    assert_eq!((bill.card, tips), (Some(7.into()), shop::LibraryTree::Leaf));
    Ok(())
}
