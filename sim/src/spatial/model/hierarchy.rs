//! The broad phase: for a robot with many pairs, a hierarchy of bounding spheres rules most of them out together.

use std::collections::BTreeMap;
use std::ops::Range;

use super::links::Link;
use super::pairs::Pair;
use crate::algebra::Constant;

/// With fewer self-collision pairs than this, every pair is tested.
const MANY_PAIRS: usize = 150;
/// Fewer pairs than this are not worth a test of their own.
const FEW_PAIRS: usize = 4;

#[derive(Clone, Copy, Debug)]
pub(in crate::spatial) enum Test {
    Pair(usize),
    /// The same for two geoms of one tree, which is skipped unless their squared distance is below this in some lane.
    Within(usize, [usize; 2], Constant),
    /// If these two spheres are apart in every lane, so many of the next tests are skipped.
    Spheres([usize; 2], usize),
}

#[derive(Debug, Default)]
pub(in crate::spatial) struct Hierarchy {
    /// The geoms' spheres come first. Each further one holds two earlier ones.
    pub merged: Vec<[usize; 2]>,
    pub tests: Vec<Test>,
}

/// A sphere, with the places of its geoms among their robot's.
#[derive(Clone)]
struct Node {
    sphere: usize,
    places: Range<usize>,
    halves: Vec<Node>,
}

impl Hierarchy {
    /// For pairs of so many `geoms`.
    pub fn new(pairs: &[Pair], geoms: usize, links: &[Link]) -> Self {
        let (mut hierarchy, mut of_trees) = (Self::default(), BTreeMap::<usize, Vec<usize>>::new());
        let tree_of = |pair: &Pair| Some(links[pair.links[0]].tree).filter(|tree| *tree == links[pair.links[1]].tree);
        for (index, pair) in pairs.iter().enumerate() {
            tree_of(pair).into_iter().for_each(|tree| of_trees.entry(tree).or_default().push(index));
        }
        of_trees.retain(|_, within| within.len() >= MANY_PAIRS);
        let is_alone = |index: &usize| tree_of(&pairs[*index]).is_none_or(|tree| !of_trees.contains_key(&tree));
        hierarchy.tests.extend((0..pairs.len()).filter(is_alone).map(Test::Pair));
        for within in of_trees.into_values() {
            let ends = |index: usize| [0, 1].map(|side| (pairs[index].links[side], pairs[index].geoms[side]));
            let mut ordered: Vec<_> = within.iter().flat_map(|index| ends(*index)).collect();
            ordered.sort_unstable();
            ordered.dedup();
            let with_places = |index: usize| {
                let [a, b] = ends(index).map(|end| ordered.partition_point(|other| *other < end));
                (index, [a.min(b), a.max(b)])
            };
            let root = hierarchy.merge(&ordered, 0..ordered.len(), geoms);
            hierarchy.add_tests([&root, &root], within.into_iter().map(with_places).collect());
        }
        for test in &mut hierarchy.tests {
            if let Test::Pair(index) = *test
                && tree_of(&pairs[index]).is_some()
            {
                *test = Test::Within(index, pairs[index].geoms, pairs[index].square_span);
            }
        }
        hierarchy
    }

    /// Halves a run of geoms, between two links if it can.
    fn merge(&mut self, ordered: &[(usize, usize)], places: Range<usize>, geoms: usize) -> Node {
        if places.len() == 1 {
            return Node { sphere: ordered[places.start].1, places, halves: Vec::new() };
        }
        let cost = |at: &usize| (ordered[at - 1].0 == ordered[*at].0, (2 * at).abs_diff(places.start + places.end));
        let middle = (places.start + 1..places.end).min_by_key(cost).unwrap_or(places.start);
        let halves = [places.start..middle, middle..places.end].map(|half| self.merge(ordered, half, geoms));
        self.merged.push([halves[0].sphere, halves[1].sphere]);
        Node { sphere: geoms + self.merged.len() - 1, places, halves: halves.into() }
    }

    /// For the `pairs` that have their earlier geom in the first node, and their later one in the second.
    fn add_tests(&mut self, nodes @ [first, second]: [&Node; 2], pairs: Vec<(usize, [usize; 2])>) {
        if pairs.len() < FEW_PAIRS || (first.halves.is_empty() && second.halves.is_empty()) {
            return self.tests.extend(pairs.into_iter().map(|(index, _)| Test::Pair(index)));
        }
        let (start, are_two) = (self.tests.len(), first.sphere != second.sphere);
        self.tests.extend(are_two.then_some(Test::Pair(0)));
        let [of_first, of_second] =
            nodes.map(|node| if node.halves.is_empty() { std::slice::from_ref(node) } else { &node.halves[..] });
        for parts @ [a, b] in of_first.iter().flat_map(|a| of_second.iter().map(move |b| [a, b])) {
            let between = pairs.iter().filter(|(_, [low, high])| a.places.contains(low) && b.places.contains(high));
            self.add_tests(parts, between.copied().collect());
        }
        if are_two {
            self.tests[start] = Test::Spheres([first.sphere, second.sphere], self.tests.len() - start - 1);
        }
    }
}
