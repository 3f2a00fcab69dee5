//! Holds `fix` and `relax` against brute force over the reference model, on generated programs.

use std::sync::Arc;

use fenceline_analysis::core::{self, *};
use fenceline_analysis::explore::Options;
use fenceline_analysis::litmus::{Expr, Statement, Test, to_program};
use fenceline_analysis::model::Model;
use fenceline_analysis::reference::{self, Behaviours};
use fenceline_analysis::repair::{self, Means};
use fenceline_analysis::report::{Action, Edit, Operand, Side, Verdict};
use fenceline_generator::check;
use fenceline_generator::print::to_litmus;
use fenceline_generator::profile::LITMUS;

/// Brute force is exponential in this.
const MOST_EDITS: usize = 4;

/// A program that must have no race, and never the `forbidden` outcome.
#[derive(Clone)]
struct Problem {
    test: Test,
    model: Model,
    forbidden: Option<Vec<i32>>,
}

/// A change to the operation with this line number. A fence may go beside a plain access too.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Move {
    Order(u32, Mode, Mode),
    Fence(u32, Side, Mode),
}

/// Calls `visit` with the number of each access and fence, and gives it the fences to put beside.
fn walk(test: &mut Test, mut visit: impl FnMut(u32, &mut Statement) -> [Option<Mode>; 2]) {
    type Visit<'a> = &'a mut dyn FnMut(u32, &mut Statement) -> [Option<Mode>; 2];
    fn block(statements: &mut Vec<Statement>, line: &mut u32, visit: Visit) {
        for mut statement in std::mem::take(statements) {
            let mut fences = [None; 2];
            if let Statement::If { then, otherwise, .. } = &mut statement {
                block(then, line, visit);
                block(otherwise, line, visit);
            } else if orderings(&mut statement).is_some() {
                *line += 1;
                fences = visit(*line, &mut statement);
            }
            statements.extend(fences[0].map(Statement::Fence));
            statements.extend((statement != Statement::Fence(Mode::Rlx)).then_some(statement));
            statements.extend(fences[1].map(Statement::Fence));
        }
    }
    let mut line = 0;
    test.threads.iter_mut().for_each(|thread| block(&mut thread.body, &mut line, &mut visit));
}

/// The ordering, that of a failure, and the orderings that the first may have.
type Orderings<'a> = (&'a mut Mode, Option<&'a mut Mode>, &'static [Mode]);

fn orderings(statement: &mut Statement) -> Option<Orderings<'_>> {
    use Mode::*;
    Some(match statement {
        Statement::Store { mode, .. } => (mode, None, &[Rlx, Rel, Sc]),
        Statement::Assign(_, Expr::Load { mode, .. }) => (mode, None, &[Rlx, Acq, Sc]),
        Statement::Fence(mode) | Statement::Assign(_, Expr::Rmw { mode, .. }) => {
            (mode, None, &Mode::ALL[1..])
        }
        Statement::Assign(_, Expr::Cas { success, failure, .. }) => {
            (success, Some(failure), &Mode::ALL[1..])
        }
        _ => return None,
    })
}

/// The blocks of a structured function, in the order of its source.
fn in_source_order(body: &Body) -> Vec<BlockId> {
    fn visit(body: &Body, block: BlockId, done: &mut Vec<BlockId>) {
        if !done.contains(&block) {
            match &body.block(block).exit {
                Exit::Jump(jump) => visit(body, jump.to, done),
                Exit::Branch { then, otherwise, .. } => {
                    visit(body, otherwise.to, done);
                    visit(body, then.to, done);
                }
                _ => {}
            }
            done.push(block);
        }
    }
    let mut done = Vec::new();
    visit(body, Body::ENTRY, &mut done);
    done.into_iter().rev().collect()
}

impl Problem {
    /// The seed says which orderings are made relaxed, and which outcome is forbidden.
    fn new(mut test: Test, seed: u64) -> Self {
        let model = Model::ALL[(seed % 2) as usize];
        walk(&mut test, |line, statement| {
            let (mode, failure, _) = orderings(statement).unwrap();
            if mode.is_atomic() && (seed >> 1).wrapping_mul(0x9e37_79b9) >> line & 1 == 1 {
                *mode = Mode::Rlx;
                failure.into_iter().for_each(|failure| *failure = Mode::Rlx);
            }
            [None; 2]
        });
        let outcomes = |model: Model| reference::enumerate(&test, model.into()).unwrap().outcomes;
        let (weak, strong) = (outcomes(model), outcomes(Model::Sc));
        let only_weak: Vec<_> = weak.difference(&strong).collect();
        let forbidden = only_weak.get(seed as usize % only_weak.len().max(1)).map(|it| it.to_vec());
        Self { test, model, forbidden }
    }

    fn after(&self, moves: &[Move]) -> Self {
        let mut changed = self.clone();
        walk(&mut changed.test, |line, statement| {
            let (mut fences, (mode, mut failure, _)) = ([None; 2], orderings(statement).unwrap());
            for &one in moves {
                match one {
                    Move::Order(at, to, on_failure) if at == line => {
                        *mode = to;
                        failure.iter_mut().for_each(|failure| **failure = on_failure);
                    }
                    Move::Fence(at, side, to) if at == line => fences[side as usize] = Some(to),
                    _ => {}
                }
            }
            fences.map(|fence| fence.filter(|&mode| mode != Mode::Rlx))
        });
        changed
    }

    fn is_correct(&self) -> bool {
        let Behaviours { racy, outcomes, .. } =
            reference::enumerate(&self.test, self.model.into()).unwrap();
        !racy && self.forbidden.as_ref().is_none_or(|outcome| !outcomes.contains(outcome))
    }

    /// Every edit, as strong as it can be: a stronger ordering never allows more.
    fn strongest_moves(&self, means: Means) -> Vec<Move> {
        let mut moves = Vec::new();
        walk(&mut self.test.clone(), |line, statement| {
            if means == Means::Any && orderings(statement).unwrap().0.is_atomic() {
                moves.push(Move::Order(line, Mode::Sc, Mode::Sc));
            }
            moves.extend([Side::Before, Side::After].map(|side| Move::Fence(line, side, Mode::Sc)));
            [None; 2]
        });
        moves
    }

    /// The moves that put something weaker in the place of `one`, though nothing below `floor`.
    fn weaker_than(&self, one: Move, floor: impl Fn(Mode) -> Mode) -> Vec<Move> {
        let mut moves = Vec::new();
        walk(&mut self.test.clone(), |line, statement| {
            let (mode, failure, choices) = orderings(statement).unwrap();
            let between = |choices: &'static [Mode], low: Mode, high: Mode| {
                choices.iter().copied().filter(move |&mode| low <= mode && mode < high)
            };
            match one {
                Move::Order(at, to, on_failure) if at == line => {
                    let lower = between(choices, floor(*mode), to);
                    moves.extend(lower.map(|to| Move::Order(at, to, on_failure)));
                    if let Some(failure) = failure {
                        let lower = between(&[Mode::Rlx, Mode::Acq], floor(*failure), on_failure);
                        moves.extend(lower.map(|on_failure| Move::Order(at, to, on_failure)));
                    }
                }
                Move::Fence(at, side, to) if at == line => {
                    let lower = between(&Mode::ALL, Mode::Rlx, to);
                    moves.extend(lower.map(|to| Move::Fence(at, side, to)));
                }
                _ => {}
            }
            [None; 2]
        });
        moves
    }

    fn can_be_cured(&self, chosen: &mut Vec<Move>, moves: &[Move], more: usize) -> bool {
        if more == 0 {
            return self.after(chosen).is_correct();
        }
        (0..moves.len()).any(|index| {
            chosen.push(moves[index]);
            let is_cured = self.can_be_cured(chosen, &moves[index + 1..], more - 1);
            chosen.pop();
            is_cured
        })
    }

    /// Each operation has its number as its line, and `main` traps on the forbidden outcome.
    fn program(&self) -> Program {
        let mut program = to_program(&self.test);
        let seen = GlobalId::new(program.globals.len());
        let size = 8 * self.test.observables().len();
        let initial = Some(Initial { bytes: vec![0; size], addresses: Vec::new() });
        let (name, size) = ("seen".into(), size as u64);
        let global = Global {
            name,
            size,
            align: 8,
            initial,
            constant: false,
            thread_local: false,
            weak: false,
        };
        program.globals.push(global);

        let file = Arc::new(SourceFile { path: "test.c".into(), ..SourceFile::default() });
        let mut line = 0;
        for function in &mut program.functions {
            let Definition::Given(body) = &mut function.definition else { continue };
            let (body, is_main) = (Arc::make_mut(body), function.name == "main");
            for block in in_source_order(body) {
                for statement in &mut body.block_mut(block).statements {
                    match &statement.op {
                        Op::Call(Call { args, .. }) => {
                            let Atom::Int(key) = args[0].0 else { unreachable!() };
                            let (address, value) = (Atom::Global(seen, 8 * key as i64), args[1].0);
                            statement.op = Op::Store { address, value, width: 64, mode: Mode::Na };
                        }
                        Op::Load { .. }
                        | Op::Store { .. }
                        | Op::Rmw { .. }
                        | Op::Cas { .. }
                        | Op::Fence(_) => {
                            line += 1;
                            let (file, function) = (file.clone(), "thread".into());
                            let positions = [Position { file, line, column: 1, function }].into();
                            statement.site = Site::new(Origin { handle: None, positions });
                        }
                        _ => {}
                    }
                }
            }
            if let Some(outcome) = self.forbidden.as_ref().filter(|_| is_main) {
                trap_on(body, seen, outcome);
            }
        }
        program
    }

    fn options(&self) -> Options {
        Options { model: self.model, ..Options::default() }
    }
}

fn trap_on(main: &mut Body, seen: GlobalId, outcome: &[i32]) {
    let (mut block, end) = (Body::ENTRY, main.new_block(Vec::new()));
    main.block_mut(end).exit = Exit::Return(Vec::new());
    for (key, &value) in outcome.iter().enumerate() {
        let mut compute = |op: Op, width: Width| {
            let result = main.new_var(width);
            let statement =
                core::Statement { results: [result][..].into(), op, site: Site::default() };
            main.block_mut(block).statements.push(statement);
            Atom::Var(result)
        };
        let address = Atom::Global(seen, 8 * key as i64);
        let left = compute(Op::Load { address, mode: Mode::Na, kind: LoadKind::Certain }, 32);
        let right = Atom::Int(value.cast_unsigned().into());
        let condition = compute(Op::Compare { op: CompareOp::Eq, width: 32, left, right }, 1);
        let next = main.new_block(Vec::new());
        let [then, otherwise] = [next, end].map(|to| Jump { to, args: Vec::new() });
        main.block_mut(block).exit = Exit::Branch { condition, then, otherwise };
        block = next;
    }
    main.block_mut(block).exit = Exit::Trap;
}

fn moves_of(edits: &[Edit]) -> Vec<Move> {
    let move_of = |edit: &Edit| {
        let line = edit.site.user_position().unwrap().line;
        let other = edit.other.map_or(Mode::Rlx, |(_, to)| to);
        match (edit.action, edit.operand) {
            (Action::InsertFence(side), _) => Move::Fence(line, side, edit.to),
            (_, Operand::CasFailure) => Move::Order(line, other, edit.to),
            _ => Move::Order(line, edit.to, other),
        }
    };
    edits.iter().map(move_of).collect()
}

/// Whether the problem is still solved when one of the moves is made weaker.
fn can_be_weaker(problem: &Problem, moves: &[Move], floor: impl Fn(Mode) -> Mode + Copy) -> bool {
    (0..moves.len()).any(|index| {
        problem.weaker_than(moves[index], floor).into_iter().any(|weaker| {
            let mut moves = moves.to_vec();
            moves[index] = weaker;
            problem.after(&moves).is_correct()
        })
    })
}

#[test]
fn fix_is_accepted_by_the_reference_and_brute_force_finds_nothing_smaller() {
    let sizes = check(&LITMUS, 600, |program, seed| {
        let problem = Problem::new(to_litmus(program), seed);
        let means = if seed % 3 == 0 { Means::Fences } else { Means::Any };
        let repair = repair::fix(problem.program(), &problem.options(), means).unwrap();
        let (moves, all) = (moves_of(&repair.edits), problem.strongest_moves(means));
        let case = format!("{:?}, {moves:?}\n{}", problem.forbidden, problem.test);
        if !problem.after(&all).is_correct() {
            assert_eq!((repair.report.verdict(), moves.len()), (Verdict::Findings, 0), "{case}");
            return None;
        }
        assert_eq!(repair.report.verdict(), Verdict::Verified, "{case}");
        assert!(problem.after(&moves).is_correct(), "{case}");
        assert!(
            means == Means::Any || moves.iter().all(|it| matches!(it, Move::Fence(..))),
            "{case}"
        );
        assert!(!can_be_weaker(&problem, &moves, |given| given), "{case}");
        if (1..=MOST_EDITS).contains(&moves.len()) {
            let mut smaller = Vec::new();
            assert!(!problem.can_be_cured(&mut smaller, &all, moves.len() - 1), "{case}");
        }
        let again = repair::fix(problem.after(&moves).program(), &problem.options(), means);
        assert_eq!(again.unwrap().edits, [], "{case}");
        Some(moves.len())
    });
    let sizes: Vec<usize> = sizes.into_iter().flatten().collect();
    let counts = [0, 1, 2, 3, 4].map(|size| sizes.iter().filter(|&&it| it == size).count());
    println!("programs that need 0 to 4 edits: {counts:?}, of {} curable ones", sizes.len());
    assert!(counts.iter().all(|&count| count > 0), "{counts:?}");
}

#[test]
fn relax_is_accepted_by_the_reference_and_no_edit_could_go_further() {
    let edits = check(&LITMUS, 400, |program, seed| {
        let weak = Problem::new(to_litmus(program), seed);
        let mut strongest = weak.strongest_moves(Means::Any);
        strongest.retain(|it| matches!(it, Move::Order(..) | Move::Fence(1 | 3, Side::After, _)));
        let problem = weak.after(&strongest);
        let repair = repair::relax(problem.program(), &problem.options()).unwrap();
        let mut moves = moves_of(&repair.edits);
        let case = format!("{:?}, {moves:?}\n{}", problem.forbidden, problem.test);
        if !problem.is_correct() {
            assert_eq!((repair.report.verdict(), moves.len()), (Verdict::Findings, 0), "{case}");
            return 0;
        }
        assert_eq!(repair.report.verdict(), Verdict::Verified, "{case}");
        assert!(problem.after(&moves).is_correct(), "{case}");
        // What was never reached stays as it is, and a compare-exchange may have had one outcome only.
        if repair.unreached == 0 && !problem.test.to_string().contains("compare_exchange") {
            walk(&mut problem.test.clone(), |line, statement| {
                if !moves.iter().any(|it| matches!(*it, Move::Order(at, ..) if at == line)) {
                    moves.push(Move::Order(line, *orderings(statement).unwrap().0, Mode::Rlx));
                }
                [None; 2]
            });
            assert!(!can_be_weaker(&problem, &moves, |_| Mode::Rlx), "{case}");
        }
        repair.edits.len()
    });
    assert!(edits.iter().sum::<usize>() > 0);
}
