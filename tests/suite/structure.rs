use std::collections::BTreeSet;

use petrival::net::Flow;
use petrival::strategies::Nets;
use petrival::{Feature, Stop};

use crate::families;
use crate::harness::{example, limits, named, net, property};
use crate::oracle::Plain;

/// The rank, by fraction-free elimination.
fn rank(mut rows: Vec<Vec<i128>>) -> usize {
    let mut rank = 0;
    while let Some(pivot) = rows.pop() {
        let Some(column) = pivot.iter().position(|&entry| entry != 0) else { continue };
        rows = rows
            .iter()
            .map(|row| {
                row.iter()
                    .zip(&pivot)
                    .map(|(own, other)| own * pivot[column] - other * row[column])
                    .collect()
            })
            .collect();
        rank += 1;
    }
    rank
}

/// The basis spans the kernel of the rows, and the semiflows are its minimal non-negative vectors.
fn assert_kernel(rows: &[Vec<i128>], semiflows: Vec<Flow<usize>>, basis: Vec<Flow<usize>>) {
    let dense = |flow: &Flow<usize>| {
        (0..rows.len())
            .map(|i| flow.iter().find(|entry| entry.0 == i).map_or(0, |entry| entry.1))
            .collect::<Vec<_>>()
    };
    let cancels = |weights: &[i128]| {
        (0..rows[0].len()).all(|column| {
            rows.iter().zip(weights).map(|(row, weight)| row[column] * weight).sum::<i128>() == 0
        })
    };
    assert!(semiflows.iter().chain(&basis).all(|flow| cancels(&dense(flow))));
    assert_eq!(
        (rank(basis.iter().map(dense).collect()), basis.len()),
        (rows.len() - rank(rows.to_vec()), rows.len() - rank(rows.to_vec()))
    );
    let supports: Vec<BTreeSet<usize>> =
        semiflows.iter().map(|flow| flow.iter().map(|entry| entry.0).collect()).collect();
    assert!(semiflows.iter().flatten().all(|entry| entry.1 > 0));
    assert!(
        supports.iter().all(|support| supports
            .iter()
            .filter(|other| other.is_subset(support))
            .count()
            == 1)
    );
    for code in 1..3_usize.pow(rows.len() as u32) {
        let weights: Vec<i128> =
            (0..rows.len()).map(|i| (code / 3_usize.pow(i as u32) % 3) as i128).collect();
        let covered: BTreeSet<usize> = supports
            .iter()
            .filter(|support| support.iter().all(|&i| weights[i] > 0))
            .flatten()
            .copied()
            .collect();
        assert!(
            !cancels(&weights)
                || covered.len() == weights.iter().filter(|&&weight| weight > 0).count()
        );
    }
}

#[test]
fn flows_are_complete_minimal_and_hold_on_every_marking() {
    property(300, 50, Nets::default().special_arcs().arbitrary(), |net| {
        let [semiflows, basis] = [net.place_semiflows(1000, &limits()), net.place_flows(&limits())]
            .map(|flows| {
                flows
                    .unwrap()
                    .flows()
                    .iter()
                    .map(|flow| flow.iter().map(|&(p, weight)| (p.index(), weight)).collect())
                    .collect::<Vec<Flow<usize>>>()
            });
        let markings = Plain::new(&net).markings(500).map(|graph| graph.states).unwrap_or_default();
        for flow in semiflows.iter().chain(&basis) {
            let sums: BTreeSet<i128> = markings
                .iter()
                .map(|tokens| flow.iter().map(|&(p, weight)| weight * i128::from(tokens[p])).sum())
                .collect();
            assert!(sums.len() <= 1);
        }
        if net.has(Feature::ResetArcs) {
            return false;
        }
        let (matrix, is_useful) = (net.incidence_matrix().mapv(i128::from), !semiflows.is_empty());
        assert_kernel(
            &matrix.rows().into_iter().map(|row| row.to_vec()).collect::<Vec<_>>(),
            semiflows,
            basis,
        );
        let [semiflows, basis] =
            [net.transition_semiflows(1000, &limits()), net.transition_flows(&limits())].map(
                |flows| {
                    flows
                        .unwrap()
                        .flows()
                        .iter()
                        .map(|flow| flow.iter().map(|&(t, count)| (t.index(), count)).collect())
                        .collect()
                },
            );
        assert_kernel(
            &matrix.columns().into_iter().map(|column| column.to_vec()).collect::<Vec<_>>(),
            semiflows,
            basis,
        );
        is_useful
    });
}

#[test]
fn semiflows_scale_to_long_nets_and_stop_when_they_explode() {
    assert_eq!(
        net(&families::pipeline(20_000)).place_semiflows(10, &limits()).unwrap().flows().len(),
        19_999
    );
    let doubled: String =
        (0..30).map(|i| format!("tr t{i} a{i} b{i} -> a{0} b{0}\n", (i + 1) % 30)).collect();
    assert_eq!(net(&doubled).place_semiflows(100, &limits()).unwrap().stop(), Some(Stop::Work));
}

#[test]
fn subclasses_are_told_apart() {
    let classes = |text: &str| {
        let found = net(text).structure();
        [
            found.pure(),
            found.state_machine(),
            found.marked_graph(),
            found.free_choice(),
            found.extended_free_choice(),
        ]
        .map(u8::from)
    };
    assert_eq!(classes("tr a p -> q\ntr b q -> p"), [1, 1, 1, 1, 1]);
    assert_eq!(classes("tr a p -> p\ntr b p -> q"), [0, 1, 0, 1, 1]);
    assert_eq!(classes("tr a p q ->\ntr b p q ->"), [1, 0, 0, 0, 1]);
    assert_eq!(classes("tr a p ->\ntr b p q ->"), [1, 0, 0, 0, 0]);
    assert_eq!(classes("tr a p*2 -> q\ntr b q -> p"), [1, 0, 0, 0, 0]);
    let mutex = example("mutex.net");
    assert_eq!(
        mutex.structure().conflicts(),
        &[(mutex.place("lock").unwrap(), vec![named(&mutex, "enter1"), named(&mutex, "enter2")])]
    );
    assert_eq!(mutex.to_graph().edge_count(), 16);
}

#[test]
fn an_effective_conflict_lowers_an_enabling_degree() {
    let net = net("tr a p ->\ntr b p*2 ->\npl p (5)");
    let (a, b, marking) = (named(&net, "a"), named(&net, "b"), net.initial_marking());
    assert_eq!([a, b].map(|t| net.enabling_degree(t, &marking)), [5, 2]);
    assert_eq!(net.effective_conflicts(&marking).unwrap(), [(b, a)]);
}
