//! What `workflow!` generates. `macros/tests/` has what it refuses.

use cornering::{BoxError, Cause};

use crate::support::on_every_engine;

cornering::workflow!(mod awkward = "tests/awkward.corner");

struct Awkward(i64);

impl awkward::Host for Awkward {
    type Type = u8;
    type Self2 = std::cell::Cell<char>;
    type Crème = ();
    type Crème2 = ();
    type N1 = ();

    async fn r#fn(&self, byte: u8, extra: i64) -> Result<i64, BoxError> {
        Ok(self.0 + extra + i64::from(byte))
    }

    async fn new(&self, (): (), (): (), (): ()) -> Result<(), BoxError> {
        Ok(())
    }

    async fn fn_2(
        &self,
        left: awkward::right::H2<Self>,
        _: awkward::End,
        extra: i64,
    ) -> Result<i64, BoxError> {
        let awkward::right::ResultCase::Match(left) = left.case().await? else {
            return Err("no match".into());
        };
        let ((byte, letter), left) = left.recv().await?;
        let sum = self.r#fn(byte, extra).await?;
        left.send((sum, ("sum".to_owned(), letter))).await?.ok_2().await?;
        Ok(extra)
    }
}

#[test]
fn awkward_names_tuples_and_a_hosted_process() {
    on_every_engine(async |options| {
        let workflow = awkward::Workflow::new(Awkward(100)).unwrap().with(options);
        let (run, left, right) = workflow.start_end(20, true).unwrap();
        let left = left.r#match().await.unwrap().send((3, 'x'.into())).await.unwrap();
        let ((sum, (text, letter)), left) = left.recv().await.unwrap();
        assert_eq!((sum, &*text, letter.get()), (123, "sum", 'x'));
        assert!(matches!(
            left.case().await.unwrap(),
            awkward::left::BoxChoiceCase::Ok2(awkward::End)
        ));
        assert_eq!((right.recv().await.unwrap().0, run.await.unwrap()), (true, 20));

        let (run, left, _right) = workflow.start_end(0, true).unwrap();
        left.go_on_2().await.unwrap();
        assert!(
            matches!(run.await.unwrap_err().cause(), Cause::Failed { name, .. } if name == "Fn")
        );
    });
}

#[test]
fn ready_can_be_cancelled_and_loses_nothing() {
    on_every_engine(async |options| {
        let workflow = awkward::Workflow::new(Awkward(0)).unwrap().with(options);
        let (run, left, mut right) = workflow.start_end(1, false).unwrap();
        for _ in 0..3 {
            assert!(futures::FutureExt::now_or_never(right.ready()).is_none());
        }
        let (_, left) = left
            .r#match()
            .await
            .unwrap()
            .send((0, 'x'.into()))
            .await
            .unwrap()
            .recv()
            .await
            .unwrap();
        let _ = left.case().await.unwrap();
        right.ready().await.unwrap();
        assert!(!futures::FutureExt::now_or_never(right.recv()).unwrap().unwrap().0);
        assert_eq!(run.await.unwrap(), 1);
    });
}
