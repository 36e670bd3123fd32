//! The multiple-choice knapsack: at most one item from each group, for the most gain within a budget.

/// The budget is cut into no more steps than this, which bounds the time and the memory.
const MOST_STEPS: u64 = 1 << 16;

#[derive(Clone, Copy, Debug)]
pub(super) struct Item {
    pub(super) cost: u64,
    pub(super) gain: u64,
}

fn common_divisor(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { common_divisor(b, a % b) }
}

/// The item to take from each of `groups`. Of choices that gain alike, it is the cheapest.
///
/// It is the best there is, unless the budget is over 65,536 times the costs' common divisor. Costs
/// are then rounded up to that part of the budget.
pub(super) fn choose(groups: &[Vec<Item>], budget: u64) -> Vec<Option<usize>> {
    let dearest = |group: &Vec<Item>| group.iter().map(|item| item.cost).max().unwrap_or(0);
    let all = groups.iter().map(dearest).fold(0, u64::saturating_add);
    // With room for everything there is nothing to weigh, and rounding must cost no item.
    let is_ample = budget >= all;
    let costs = groups.iter().flatten().map(|item| item.cost);
    let divisor = costs.fold(0, common_divisor).max(1);
    let step = divisor * (budget.min(all) / divisor).div_ceil(MOST_STEPS).max(1);
    let steps = |cost: u64| cost.div_ceil(step) as usize;
    let room = if is_ample {
        groups.iter().map(|group| steps(dearest(group))).sum()
    } else {
        (budget / step) as usize
    };

    // The most that the groups so far gain within each number of steps, and what each took for it.
    let (mut best, mut taken) = (vec![0u128; room + 1], Vec::new());
    for group in groups {
        let (before, mut took) = (best.clone(), vec![0u8; room + 1]);
        for (item, number) in group.iter().zip(1..=u8::MAX) {
            let cost = steps(item.cost);
            for spent in cost..=room {
                let gain = before[spent - cost] + u128::from(item.gain);
                if gain > best[spent] {
                    (best[spent], took[spent]) = (gain, number);
                }
            }
        }
        taken.push(took);
    }
    let mut left = best.partition_point(|gain| *gain < best[room]);
    let mut chosen = vec![None; groups.len()];
    for (at, group) in groups.iter().enumerate().rev() {
        chosen[at] = usize::from(taken[at][left]).checked_sub(1);
        left -= chosen[at].map_or(0, |item| steps(group[item].cost));
    }
    chosen
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn totals(groups: &[Vec<Item>], budget: u64) -> (u64, u64) {
        let chosen = groups.iter().zip(choose(groups, budget));
        let items = chosen.filter_map(|(group, item)| Some(group[item?]));
        items.fold((0, 0), |sum, item| (sum.0 + item.cost, sum.1 + item.gain))
    }

    /// The cost and the gain of every way to choose.
    fn every_way(groups: &[Vec<Item>]) -> Vec<(u64, u64)> {
        groups.iter().fold(vec![(0, 0)], |ways, group| {
            let with = |item: &Item| {
                let ways = ways
                    .iter()
                    .map(|way| (way.0 + item.cost, way.1 + item.gain));
                ways.collect::<Vec<_>>()
            };
            group.iter().flat_map(with).chain(ways.clone()).collect()
        })
    }

    #[test]
    fn a_cliff_is_worth_more_than_the_best_first_step() {
        let item = |cost, gain| Item { cost, gain };
        let groups = [
            vec![item(1, 30), item(2, 35)],
            vec![item(1, 1), item(4, 100)],
        ];
        assert_eq!(choose(&groups, 3), [Some(1), Some(0)]);
        assert_eq!(choose(&groups, 4), [None, Some(1)]);
        assert_eq!(choose(&groups, 0), [None, None]);
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 200,
            rng_seed: prop::test_runner::RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn no_other_way_gains_more_or_as_much_for_less(
            groups in prop::collection::vec(prop::collection::vec((0..40u64, 0..20u64), 0..4), 0..5),
            budget in 0..120u64,
            unit in prop::sample::select(vec![1u64, 1 << 30]),
        ) {
            let item = |(cost, gain): &(u64, u64)| Item { cost: cost * unit, gain: *gain };
            let groups: Vec<Vec<_>> = groups.iter().map(|g| g.iter().map(item).collect()).collect();
            let ways = every_way(&groups).into_iter().filter(|way| way.0 <= budget * unit);
            let best = ways.max_by_key(|(cost, gain)| (*gain, std::cmp::Reverse(*cost)));
            prop_assert_eq!(Some(totals(&groups, budget * unit)), best);
        }
    }

    #[test]
    fn rounding_never_overspends_and_costs_nothing_when_all_fits() {
        let costs = [1_000_003, 2_000_001, 7];
        let groups = costs.map(|cost| vec![Item { cost, gain: cost }]);
        assert_eq!(totals(&groups, 3_000_011).0, 3_000_011);
        assert_eq!(totals(&groups, 3_000_003).0, 2_000_008);
    }
}
