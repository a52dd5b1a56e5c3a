cornering::workflow!(mod shop = "till.corner");

async fn buy<H: shop::Host>(sale: shop::left::Sale<H>) -> Result<(), cornering::BoxError> {
    let _answer = sale.send("250").await?;
    Ok(())
}

fn main() {}
