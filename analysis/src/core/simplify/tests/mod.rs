mod examples;
mod generate;
mod interpreter;

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::core::flow::Flow;
use crate::core::{check_body, text};
use generate::FUNCTIONS;
use interpreter::{Interpreter, Value};

/// `FENCELINE_SEEDS` asks for a longer run.
fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("FENCELINE_SEEDS").map_or(usual, |count| count.parse().unwrap())
}

fn printed(simplified: &Simplified, id: FunctionId) -> String {
    text::print_body(simplified.program(), &simplified.body(id).unwrap())
}

fn is_reducible(body: &Body) -> bool {
    let flow = Flow::new(body);
    let enters_a_header = |from, to| !flow.is_retreating(from, to) || flow.dominates(to, from);
    flow.order.iter().all(|&to| flow.predecessors(to).iter().all(|&from| enters_a_header(from, to)))
}

#[test]
fn simplified_programs_behave_as_the_originals() {
    let (mut runs, mut returned) = (0, 0);
    for seed in seeds(1000) {
        let program = Arc::new(generate::program(seed));
        let simplified = Simplified::new(program.clone());
        let original = |id| program.body(id).cloned();
        let ids = || (1..FUNCTIONS).map(FunctionId);
        ids().for_each(|id| assert_eq!(check_body(&original(id).unwrap()), Ok(()), "seed {seed}"));
        if ids().all(|id| is_reducible(&original(id).unwrap())) {
            assert!(ids().all(|id| is_reducible(&simplified.body(id).unwrap())), "seed {seed}");
        }
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        for id in ids().flat_map(|id| [id; 3]) {
            let answers: Vec<u8> = (0..40).map(|_| rng.random_range(0..10)).collect();
            let args = vec![Value::of(1 << 32), Value::of(rng.random_range(0..4))];
            let observe = |bodies: &dyn Fn(FunctionId) -> Option<Arc<Body>>| {
                let mut interpreter = Interpreter::new(&program, bodies, &answers);
                (interpreter.call(id, args.clone()).map(|results| results[1]), interpreter.events)
            };
            let (before, after) = (observe(&original), observe(&|id| simplified.body(id)));
            assert_eq!(
                before,
                after,
                "seed {seed}, {id:?}\n{}\n{}",
                text::print(&program),
                printed(&simplified, id)
            );
            runs += 1;
            returned += usize::from(before.0.is_ok());
        }
    }
    assert!(returned > runs / 3, "only {returned} of {runs} runs return");
}

#[test]
fn splitting_gives_cycles_one_entry_and_changes_no_behaviour() {
    let (mut split, mut reducible) = (0, 0);
    for seed in seeds(1000) {
        let program = Arc::new(generate::program(seed));
        let simplified = Simplified::new(program.clone());
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        for id in (1..FUNCTIONS).map(FunctionId) {
            let Some(body) = with_single_entries(&simplified.body(id).unwrap()) else { continue };
            (split, reducible) = (split + 1, reducible + usize::from(is_reducible(&body)));
            let body = Arc::new(body);
            let answers: Vec<u8> = (0..40).map(|_| rng.random_range(0..10)).collect();
            let observe = |bodies: &dyn Fn(FunctionId) -> Option<Arc<Body>>| {
                let mut interpreter = Interpreter::new(&program, bodies, &answers);
                let results =
                    interpreter.call(id, vec![Value::of(1 << 32), Value::of((seed % 4).into())]);
                (results.map(|results| results[1]), interpreter.events)
            };
            let after =
                observe(&|it| if it == id { Some(body.clone()) } else { simplified.body(it) });
            assert_eq!(observe(&|it| simplified.body(it)), after, "seed {seed}, {id:?}");
        }
    }
    assert!(split > 0 && reducible > split / 2, "{reducible} of {split} are reducible");
}

#[test]
fn the_order_of_requests_changes_nothing() {
    for seed in seeds(300) {
        let program = Arc::new(generate::program(seed));
        let mut ids: Vec<_> = (0..FUNCTIONS).map(FunctionId).collect();
        ids.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(seed));
        let shared = Simplified::new(program.clone());
        for id in ids {
            assert!(
                shared.body(id) == Simplified::new(program.clone()).body(id),
                "seed {seed}, {id:?}"
            );
        }
    }
}
