use cornering::BoxError;

cornering::workflow!(mod office = "copied.corner");

struct Office;
struct Seat;
struct Form;
struct Pen;

impl office::Host for Office {
    type Seat = Seat;
    type Form = Form;
    type Pen = Pen;

    async fn free(&self, _: Seat) -> Result<(), BoxError> {
        Ok(())
    }

    async fn file(&self, _: Vec<Form>) -> Result<Pen, BoxError> {
        Ok(Pen)
    }
}

fn main() {}
