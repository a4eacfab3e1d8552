//! Successive halving: the search that chooses among models, for scans and for micrographs.
//!
//! Every candidate gets a little work. Then fewer candidates get more, round after round, so that most
//! of the work goes to those that may still win. A [`Schedule`] says how many take part in each round
//! and how much work each gets. It holds no times, so the winner does not depend on the machine.

use std::collections::HashSet;
use std::hash::Hash;

/// The rounds of a search. `E` says how much work a candidate gets.
pub(crate) struct Schedule<'a, E> {
    /// The share of the whole fit that is done before the first round.
    pub(crate) progress: f64,
    /// A mismatch below this is mostly sampling noise. The best mismatch counts as at least this,
    /// so that a lucky leader does not eliminate its rivals.
    pub(crate) noise_floor: f64,
    /// Each round prefers to take at most this many candidates of one [`Problem::Group`].
    pub(crate) per_group: usize,
    pub(crate) rounds: &'a [Round<E>],
}

pub(crate) struct Round<E> {
    /// The most candidates that take part.
    pub(crate) survivors: usize,
    /// The first candidate whose mismatch is more than this many times the best is left out, with
    /// all that rank below it.
    pub(crate) cutoff: f64,
    pub(crate) effort: E,
    /// The share of the whole fit that is done after the round.
    pub(crate) progress: f64,
}

/// How the candidates of one kind of fit are improved and scored.
pub(crate) trait Problem {
    type Candidate;
    type Effort;
    /// Candidates of one group are alike, so one that fails says much about the rest.
    type Group: PartialEq;

    fn group(&self, candidate: &Self::Candidate) -> Self::Group;

    /// How far a candidate is from the data.
    fn mismatch(&self, candidate: &Self::Candidate) -> f64;

    /// Whether a candidate is exempt from a round's cutoff.
    fn is_exempt(&self, _candidate: &Self::Candidate) -> bool {
        false
    }

    /// Improves the candidates that take part in a round, and tells `report` what share is done.
    fn improve(
        &self,
        survivors: &mut [Self::Candidate],
        effort: &Self::Effort,
        report: &dyn Fn(f64),
    );

    /// Scores the candidates after a round in which the first `survivors` took part. Lower is better,
    /// and none is negative. It may score only the first few, if the rest cannot be compared with
    /// those. `None` ends the search.
    fn score(&self, candidates: &mut [Self::Candidate], survivors: usize) -> Option<Vec<f64>>;
}

impl<E> Schedule<'_, E> {
    /// Takes at least one candidate, with the best first, and leaves them so. None is removed, so one
    /// that missed a round can take part in a later one. `report` hears of the fit's progress.
    pub(crate) fn run<P: Problem<Effort = E>>(
        &self,
        problem: &P,
        candidates: &mut [P::Candidate],
        report: impl Fn(f64),
    ) {
        let mut before = self.progress;
        for round in self.rounds {
            diversify(candidates, round.survivors, self.per_group, |it| problem.group(it));
            let survivors = self.survivors(problem, candidates, round);
            let report = |share: f64| report(before + (round.progress - before) * share);
            problem.improve(&mut candidates[..survivors], &round.effort, &report);
            let Some(scores) = problem.score(candidates, survivors) else { return };
            sort_by_scores(candidates, &scores);
            before = round.progress;
        }
    }

    fn survivors<P: Problem>(
        &self,
        problem: &P,
        candidates: &[P::Candidate],
        round: &Round<E>,
    ) -> usize {
        let best = candidates.iter().map(|it| problem.mismatch(it)).fold(f64::INFINITY, f64::min);
        let limit = round.cutoff * best.max(self.noise_floor);
        let may_win = |it: &&P::Candidate| problem.is_exempt(it) || problem.mismatch(it) <= limit;
        candidates.iter().take(round.survivors).take_while(may_win).count().max(1)
    }
}

/// Sorts as many of the first candidates as there are scores, with the lowest first. Ties keep their order.
pub(crate) fn sort_by_scores<C>(candidates: &mut [C], scores: &[f64]) {
    let mut scores = scores.to_vec();
    for next in 0..scores.len() {
        // Floats that are not negative sort as their bits do, and any NaN then comes last.
        let place = scores[..next].partition_point(|it| it.to_bits() <= scores[next].to_bits());
        scores[place..=next].rotate_right(1);
        candidates[place..=next].rotate_right(1);
    }
}

/// Moves candidates up, so that the first `count` hold at most `per_group` of any group where that is possible.
pub(crate) fn diversify<C, G: PartialEq>(
    candidates: &mut [C],
    count: usize,
    per_group: usize,
    group: impl Fn(&C) -> G,
) {
    let mut taken = 0;
    for next in 0..candidates.len() {
        let own = group(&candidates[next]);
        let alike = candidates[..taken].iter().filter(|it| group(it) == own).count();
        if taken < count && alike < per_group {
            candidates[taken..=next].rotate_right(1);
            taken += 1;
        }
    }
}

/// Of several starts of one model, keeps only the first.
pub(crate) fn keep_first_of_each<C, K: Eq + Hash>(candidates: &mut Vec<C>, key: impl Fn(&C) -> K) {
    let mut seen = HashSet::new();
    candidates.retain(|it| seen.insert(key(it)));
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::cell::RefCell;

    /// Each unit of effort halves its distance from the best mismatch that it can reach.
    struct Toy {
        name: char,
        mismatch: f64,
        attainable: f64,
        work: i32,
    }

    /// Capital and small letters are two groups.
    #[derive(Default)]
    struct Toys {
        spares_untried: bool,
        cannot_score: bool,
    }

    impl Problem for Toys {
        type Candidate = Toy;
        type Effort = i32;
        type Group = bool;

        fn group(&self, toy: &Toy) -> bool {
            toy.name.is_uppercase()
        }

        fn mismatch(&self, toy: &Toy) -> f64 {
            toy.mismatch
        }

        fn is_exempt(&self, toy: &Toy) -> bool {
            self.spares_untried && toy.work == 0
        }

        fn improve(&self, survivors: &mut [Toy], effort: &i32, report: &dyn Fn(f64)) {
            for toy in survivors {
                toy.mismatch =
                    toy.attainable + (toy.mismatch - toy.attainable) / 2_f64.powi(*effort);
                toy.work += effort;
            }
            report(1.0);
        }

        fn score(&self, toys: &mut [Toy], survivors: usize) -> Option<Vec<f64>> {
            (!self.cannot_score).then(|| toys[..survivors].iter().map(|it| it.mismatch).collect())
        }
    }

    const fn round(survivors: usize, cutoff: f64, effort: i32, progress: f64) -> Round<i32> {
        Round { survivors, cutoff, effort, progress }
    }

    const HALVING: Schedule<i32> = Schedule {
        progress: 0.25,
        noise_floor: 0.0,
        per_group: usize::MAX,
        rounds: &[round(4, 99.0, 1, 0.5), round(2, 99.0, 2, 0.75), round(1, 99.0, 4, 1.0)],
    };

    /// Each toy's name and work, in their final order.
    fn outcome(schedule: &Schedule<i32>, problem: Toys, toys: &[(char, [f64; 2])]) -> String {
        let toy = |&(name, [mismatch, attainable]): &(char, [f64; 2])| Toy {
            name,
            mismatch,
            attainable,
            work: 0,
        };
        let mut toys = Vec::from_iter(toys.iter().map(toy));
        schedule.run(&problem, &mut toys, |_| ());
        toys.iter().map(|toy| format!("{}{}", toy.name, toy.work)).collect()
    }

    const FIVE: [(char, [f64; 2]); 5] = [
        ('a', [3.0, 2.9]),
        ('b', [4.0, 3.9]),
        ('c', [6.0, 0.0]),
        ('d', [8.0, 7.0]),
        ('E', [9.0, 8.0]),
    ];

    #[test]
    fn a_poor_start_can_win_and_the_work_goes_to_the_leaders() {
        assert_eq!(outcome(&HALVING, Toys::default(), &FIVE), "c7a3b1d1E0");
    }

    #[test]
    fn the_cutoff_spares_the_exempt_and_allows_for_noise() {
        let strict = Schedule { rounds: &[round(5, 1.5, 1, 1.0)], ..HALVING };
        assert_eq!(outcome(&strict, Toys::default(), &FIVE), "a1b1c0d0E0");
        let sparing = Toys { spares_untried: true, ..Toys::default() };
        assert_eq!(outcome(&strict, sparing, &FIVE), "a1c1b1d1E1");
        let noisy = Schedule { noise_floor: 4.0, ..strict };
        assert_eq!(outcome(&noisy, Toys::default(), &FIVE), "a1c1b1d0E0");
    }

    #[test]
    fn another_group_takes_the_place_of_a_third_of_one() {
        let varied = Schedule { per_group: 2, rounds: &[round(3, 99.0, 1, 1.0)], ..HALVING };
        assert_eq!(outcome(&varied, Toys::default(), &FIVE), "a1b1E1c0d0");
    }

    #[test]
    fn the_search_ends_if_nothing_can_be_scored() {
        let failing = Toys { cannot_score: true, ..Toys::default() };
        assert_eq!(outcome(&HALVING, failing, &FIVE), "a1b1c1d1E0");
    }

    #[test]
    fn a_lone_candidate_takes_part_in_every_round_and_progress_follows_the_schedule() {
        let mut toys = [Toy { name: 'a', mismatch: f64::NAN, attainable: 0.0, work: 0 }];
        let reports = RefCell::new(Vec::new());
        HALVING.run(&Toys::default(), &mut toys, |share| reports.borrow_mut().push(share));
        assert_eq!((toys[0].work, reports.into_inner()), (7, vec![0.5, 0.75, 1.0]));
    }

    #[test]
    fn sorting_keeps_ties_and_the_unscored_in_order() {
        let mut names = ['a', 'b', 'c', 'd', 'e', 'f'];
        sort_by_scores(&mut names, &[-f64::NAN, 2.0, f64::INFINITY, 1.0, 2.0]);
        assert_eq!(String::from_iter(names), "dbecaf");
    }
}
