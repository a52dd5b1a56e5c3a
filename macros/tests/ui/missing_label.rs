cornering::workflow!(mod shop = "till.corner");

async fn buy<H: shop::Host>(sale: shop::left::Sale<H>) -> Result<(), cornering::BoxError> {
    match sale.send(250).await?.case().await? {
        shop::left::SaleChoiceCase::Short(_) => {}
    }
    Ok(())
}

fn main() {}
