//! Small nets of the shapes that each method is made for. With strays they almost are.

use std::fmt::Write;

use petrival::strategies::Nets;
use petrival::{Interval, Net};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::harness::{net, nth};
use petrival::net::ArcKind;

pub fn every_kind(nets: Nets) -> impl Strategy<Value = Net> {
    prop_oneof![2 => nets.special_arcs().arbitrary(), 1 => nets.blocks(), 1 => nets.loops().blocks(), 2 => nets.marked_graphs()]
}

pub fn or_almost(nets: Nets, shaped: impl Strategy<Value = Net>) -> impl Strategy<Value = Net> {
    nets.special_arcs().with_strays(shaped, 0..2)
}

/// Stations in a ring, whose moves share one of two robots.
pub fn lines(nets: Nets) -> impl Strategy<Value = Net> {
    let request = prop_oneof![3 => Just(Interval::ZERO), 1 => nets.intervals()];
    (vec((request, nets.intervals(), 0..5_u8, 0..2_u8), 2..4), 1..3_u8).prop_map(|(stations, robots)| {
        let mut text = format!("pl robot0 ({robots})\npl robot1 (1)\npl at0 (1)\n");
        for (i, (request, carry, robot, pallets)) in stations.iter().enumerate() {
            let (robot, next) = (robot / 4, (i + 1) % stations.len());
            writeln!(text, "tr pick{i} {request} at{i} robot{robot} -> held{i}\ntr drop{i} {carry} held{i} -> at{next} robot{robot}").unwrap();
            if i > 0 {
                writeln!(text, "pl at{i} ({pallets})").unwrap();
            }
        }
        net(&text)
    })
}

/// Stations without buffers between them, so that a move frees the place that the move before it needs. A
/// move takes a unit of one robot, or of both. The line is fed by pallets, by a few parts, or by a clock.
pub fn blocking_lines(nets: Nets) -> impl Strategy<Value = Net> {
    let request = prop_oneof![6 => Just(Interval::ZERO), 1 => nets.intervals()];
    let station = (request, nets.intervals(), (0..14_u8, 0..2_u8), 0..10_usize);
    (vec(station, 3..6), 1..5_u8, 0..12_u8).prop_map(|(stations, parts, kind)| {
        let units = 1 + u8::from(kind == 0);
        let mut text = format!("pl done0 ({parts})\npl robot0 ({units})\npl robot1 (1)\n");
        if kind == 1 {
            text += "tr feed [9,10] room -> done0\npl room (3)\n";
        }
        for (i, (request, carry, (work, spread), robots)) in stations.iter().enumerate() {
            let robots = ["robot0 robot1", "robot1", "robot1"].get(*robots).unwrap_or(&"robot0");
            let freed = if i > 0 { format!("free{i}") } else { String::new() };
            let next = i + 1;
            if next == stations.len() {
                let back = if kind < 3 { "" } else { "done0" };
                writeln!(text, "tr pick{i} {request} done{i} {robots} -> moving{i}\ntr drop{i} {carry} moving{i} -> {back} {freed} {robots}").unwrap();
                continue;
            }
            writeln!(text, "tr pick{i} {request} done{i} free{next} {robots} -> moving{i}\ntr drop{i} {carry} moving{i} -> on{next} {freed} {robots}").unwrap();
            writeln!(text, "tr work{next} [{work},{}] on{next} -> done{next}\npl free{next} ({})", work + spread, 1 + u8::from(kind == 3 && i == 1)).unwrap();
        }
        net(&text)
    })
}

/// Lots that queue for three machines along a route, once or for ever. Some stages are plain delays, some
/// may be skipped, and some have a second unit of their machine.
pub fn queueing_networks(nets: Nets) -> impl Strategy<Value = Net> {
    let request = prop_oneof![5 => Just(Interval::ZERO), 1 => nets.intervals()];
    let stage = (request, nets.intervals(), 0..7_usize, 0..10_u8);
    (vec(stage, 2..6), 1..4_u8, 0..5_u8).prop_map(|(stages, lots, kind)| {
        let units = 1 + u8::from(kind == 0);
        let mut text = format!("pl queue0 ({lots})\npl M0 ({units})\npl M1 (1)\npl M2 (1)\n");
        for (i, (request, work, machine, bypass)) in stages.iter().enumerate() {
            let next = if kind == 1 { i + 1 } else { (i + 1) % stages.len() };
            match [0, 0, 0, 1, 1, 2].get(*machine) {
                Some(m) => writeln!(text, "tr start{i} {request} queue{i} M{m} -> busy{i}\ntr end{i} {work} busy{i} -> queue{next} M{m}"),
                None => writeln!(text, "tr move{i} {work} queue{i} -> queue{next}"),
            }
            .unwrap();
            if *bypass == 0 {
                writeln!(text, "tr skip{i} {work} queue{i} -> queue{next}").unwrap();
            }
        }
        net(&text)
    })
}

/// Jobs of two operations on two machines, any of which may wait.
pub fn job_shops(nets: Nets) -> impl Strategy<Value = Net> {
    vec((nets.intervals(), nets.intervals(), 0..2_usize), 2..4).prop_map(|jobs| {
        let ends: Vec<String> = (0..jobs.len()).map(|j| format!("job{j}_2")).collect();
        let mut text = format!("tr finish [0,0] {} ->\npl M0 (1)\npl M1 (1)\n", ends.join(" "));
        for (j, (first, second, machine)) in jobs.into_iter().enumerate() {
            writeln!(text, "pl job{j}_0 (1)").unwrap();
            for (k, time) in [first, second].into_iter().enumerate() {
                let machine = (machine + k) % 2;
                writeln!(text, "tr start{j}_{k} job{j}_{k} M{machine} -> busy{j}_{k}\ntr end{j}_{k} {time} busy{j}_{k} -> job{j}_{} M{machine}", k + 1).unwrap();
            }
        }
        net(&text)
    })
}

/// Tasks, choices and rework loops in an order that is no nesting, once or for ever.
pub fn projects(nets: Nets) -> impl Strategy<Value = Net> {
    (vec((0..4_u8, vec(nets.intervals(), 4)), 4), 0..4_u8).prop_map(|(tasks, rounds)| {
        let arcs = [("s0", "a b"), ("s1", "c"), ("a", "d"), ("b c", "e")];
        let again = if rounds > 1 { "begin" } else { "" };
        let mut text = format!("tr finish [1,1] d e -> {again}\ntr kickoff [0,1] begin -> s0 s1\npl begin ({})\n", 1 + rounds / 3);
        for (i, ((kind, times), (from, to))) in tasks.iter().zip(arcs).enumerate() {
            let [w, x, y, z] = times[..] else { unreachable!() };
            let budget = if *kind == 2 { format!("budget{i}") } else { String::new() };
            text += &match kind {
                0 => format!("tr T{i} {w} {from} -> {to}\n"),
                1 => format!("tr left{i} {w} {from} -> l{i}\ntr L{i} {x} l{i} -> {to}\ntr right{i} {y} {from} -> r{i}\ntr R{i} {z} r{i} -> {to}\n"),
                _ => format!(
                    "tr go{i} {w} {from} -> doing{i}\ntr T{i} {x} doing{i} -> review{i}\ntr accept{i} {y} review{i} -> {to}\ntr redo{i} {z} review{i} {budget} -> doing{i}\n"
                ),
            };
            if *kind == 2 {
                writeln!(text, "pl budget{i} (1)").unwrap();
            }
        }
        net(&text)
    })
}

/// A ring of transitions whose arcs have weights that balance, and perhaps a capacity.
pub fn weighted_rings(nets: Nets) -> impl Strategy<Value = Net> {
    (vec((nets.intervals(), 1..4_u64, 0..5_u64), 2..4), 0..8_u64).prop_map(|(tasks, room)| {
        let mut text = String::new();
        for (i, (time, weight, tokens)) in tasks.iter().enumerate() {
            let output = if i + 1 == tasks.len() && room == 0 {
                String::new()
            } else {
                format!("p{}*{weight}", (i + 1) % tasks.len())
            };
            writeln!(text, "tr t{i} {time} p{i}*{weight} -> {output}\npl p{i} ({tokens})").unwrap();
        }
        let (plain, most) = (net(&text), tasks[1].2 + room);
        let mut builder = plain.to_builder();
        if (1..4).contains(&room) {
            builder.capacity(plain.place("p1").unwrap(), most);
        }
        builder.build().unwrap()
    })
}

/// Two or three actors of one or two phases each, in a ring of channels that is perhaps left open.
pub fn phased_rings(nets: Nets) -> impl Strategy<Value = Net> {
    let phase = (nets.intervals(), 0..3_u64, 0..3_u64);
    (vec((vec(phase, 1..3), 0..5_u64), 2..4), 0..4_u8).prop_map(|(actors, shape)| {
        let mut text = String::new();
        for (i, (phases, tokens)) in actors.iter().enumerate() {
            let mut left: u64 = phases.iter().map(|phase| phase.1).sum();
            for (k, (time, taken, given)) in phases.iter().enumerate() {
                // An actor gives as many tokens in a round as it takes, so that the ring balances.
                let given = if k + 1 == phases.len() { left } else { left.min(*given) };
                left -= given;
                let arc = |channel: usize, weight: u64| {
                    if weight == 0 { String::new() } else { format!("c{channel}*{weight}") }
                };
                let is_cut = shape == 0 && i + 1 == actors.len();
                let output = arc((i + 1) % actors.len(), if is_cut { 0 } else { given });
                writeln!(
                    text,
                    "tr t{i}_{k} {time} at{i}_{k} {} -> at{i}_{} {output}",
                    arc(i, *taken),
                    (k + 1) % phases.len()
                )
                .unwrap();
            }
            writeln!(text, "pl at{i}_0 (1)\npl c{i} ({tokens})").unwrap();
        }
        net(&text)
    })
}

/// Jobs that ask for some units of one resource or two, once, a few times or for ever, and may wait for the job before.
pub fn pools(nets: Nets) -> impl Strategy<Value = Net> {
    let request = prop_oneof![3 => Just(Interval::ZERO), 1 => nets.intervals()];
    let job = (request, nets.intervals(), nets.intervals(), 0..5_u64, 0..5_u8, 0..6_u8);
    (vec(job, 2..4), 1..4_u64).prop_map(|(jobs, units)| {
        let mut text = format!("pl pool ({units})\npl tool (1)\n");
        for (i, (request, work, rest, weight, tool, life)) in jobs.iter().enumerate() {
            let held = format!("pool*{} {}", (1 + weight / 4).min(units), if *tool == 0 { "tool" } else { "" });
            let after = if *tool == 1 && i > 0 { format!("done{}", i - 1) } else { String::new() };
            let done = if jobs.get(i + 1).is_some_and(|next| next.4 == 1) { format!("done{i}") } else { String::new() };
            let back = if *life < 3 { format!("at{i}") } else { String::new() };
            writeln!(text, "tr ask{i} {request} at{i} {after} {held} -> in{i}\ntr work{i} {work} in{i} -> out{i} {done} {held}").unwrap();
            writeln!(text, "tr rest{i} {rest} out{i} -> {back}\npl at{i} ({})", [1, 1, 2, 1, 1, 2][usize::from(*life)]).unwrap();
        }
        net(&text)
    })
}

/// Clients that come back after a rest, and ask for a disk while they hold a thread. Some give the thread back
/// first, some need only the disk, and some take the two in the other order, which can deadlock.
pub fn nested_holds(nets: Nets) -> impl Strategy<Value = Net> {
    let request = || prop_oneof![5 => Just(Interval::ZERO), 1 => nets.intervals()];
    let client = ([request(), request()], vec(nets.intervals(), 2), 0..24_u8, 0..12_u8);
    (vec(client, 2..4), 1..3_u8, 0..4_u8).prop_map(|(clients, threads, disks)| {
        let mut text = format!("pl thread ({threads})\npl disk ({})\n", 1 + disks / 3);
        for (i, ([first, second], steps, rest, kind)) in clients.iter().enumerate() {
            let (outer, inner) = match kind {
                0 => ("disk", "thread"),
                1 => ("", "disk"),
                _ => ("thread", "disk"),
            };
            let (early, late) = if *kind < 5 { (outer, inner) } else { (inner, outer) };
            writeln!(text, "tr enter{i} {first} at{i} {outer} -> in{i}\ntr ask{i} {second} in{i} {inner} -> both{i}").unwrap();
            writeln!(text, "tr use{i} {} both{i} -> one{i} {early}\ntr leave{i} {} one{i} -> out{i} {late}", steps[0], steps[1]).unwrap();
            writeln!(text, "tr rest{i} [{rest},{rest}] out{i} -> at{i}\npl at{i} ({})", 1 + u8::from(*kind == 11)).unwrap();
        }
        net(&text)
    })
}

/// The net with a place that lets its first transition fire only four or five times, and perhaps another for its last.
pub fn counted(nets: impl Strategy<Value = Net>) -> impl Strategy<Value = Net> {
    (nets, 4..6_u64, any::<bool>()).prop_map(|(net, count, has_two)| {
        let mut builder = net.to_builder();
        for t in net.transitions().take(1).chain(net.transitions().last().filter(|_| has_two)) {
            let left = builder.place(&format!("left{}", t.index()));
            builder.tokens(left, count).arc(t, ArcKind::Input, left, 1);
        }
        builder.build().unwrap()
    })
}

/// Tasks that share two cores without preemption, or that are preempted and end under a lock. Task `i` goes from `tick{i}` to `end{i}`.
pub fn sharing_task_sets() -> impl Strategy<Value = Net> {
    let cost = (0..2_u8, 0..2_u8).prop_map(|(least, more)| format!("[{least},{}]", least + more));
    let task = (prop::sample::select(vec![6, 8, 12]), 0..6_u8, [cost.clone(), cost]);
    (vec(task, 2..4), any::<bool>()).prop_map(|(tasks, has_cores)| {
        let mut text = format!("pl units ({})\n", 1 + u8::from(has_cores));
        let mut above = String::new();
        for (i, (period, shape, [first, second])) in tasks.iter().enumerate() {
            let latest = if *shape == 0 { "w[".to_owned() } else { format!("{period}]") };
            if has_cores {
                writeln!(text, "tr tick{i} [{period},{latest} -> due{i}\ntr release{i} {first} due{i} -> ready{i}").unwrap();
                writeln!(text, "tr start{i} [0,0] ready{i} units -> running{i}\ntr end{i} {second} running{i} -> units").unwrap();
                text.extend((i > 0 && *shape != 1).then(|| format!("pr start{} > start{i}\n", i - 1)));
                continue;
            }
            let holders: String = (0..tasks.len()).filter(|&j| j != i && *shape != 1).map(|j| format!(" using{j}!-1")).collect();
            writeln!(text, "tr tick{i} [{period},{latest} -> ready{i}\ntr work{i} {first} ready{i} {above} {holders} -> wants{i}").unwrap();
            writeln!(text, "tr take{i} [0,0] wants{i} units {above} -> using{i}\ntr end{i} {second} using{i} -> units").unwrap();
            above += &format!(" ready{i}!-1 wants{i}!-1");
        }
        net(&text)
    })
}

/// A token ring whose stations may ask at any time.
pub fn token_rings(nets: Nets) -> impl Strategy<Value = Net> {
    vec((nets.intervals(), nets.intervals()), 2..4).prop_map(|stations| {
        let mut text = "pl token0 (1)\n".to_owned();
        for (i, (send, pass)) in stations.iter().enumerate() {
            let next = (i + 1) % stations.len();
            writeln!(text, "tr ask{i} quiet{i} -> wants{i}\ntr grab{i} [0,0] token{i} wants{i} -> sending{i}\ntr skip{i} {pass} token{i} wants{i}?-1 -> token{next}").unwrap();
            writeln!(text, "tr sent{i} {send} sending{i} -> token{next} quiet{i}\npl quiet{i} (1)").unwrap();
        }
        net(&text)
    })
}

/// Copies of one process with the places `s0_i` to `s2_i`, which share the place `lock` and may meet in pairs.
pub fn replicas(nets: Nets) -> impl Strategy<Value = Net> {
    (vec((nets.intervals(), 0..3_usize, 0..6_usize), 3..5), 2..5_usize, 0..3_u8).prop_map(
        |(steps, copies, tokens)| {
            let mut text = format!("pl lock ({tokens})\n");
            for i in 0..copies {
                writeln!(text, "pl s0_{i} (1)\npl s1_{i} (0)\npl s2_{i} (0)").unwrap();
                for j in (0..copies).filter(|&j| j != i && tokens == 2) {
                    writeln!(text, "tr wake{i}_{j} {} s1_{i} s2_{j} -> s2_{i} s0_{j}", steps[0].0)
                        .unwrap();
                }
                for (k, (time, target, usage)) in steps.iter().enumerate() {
                    let (takes, gives) = [
                        ("", ""),
                        ("", ""),
                        ("lock", ""),
                        ("lock?-2", "lock"),
                        ("lock?1", ""),
                        ("lock", "lock"),
                    ][*usage];
                    writeln!(
                        text,
                        "tr t{k}_{i} {time} s{}_{i} {takes} -> s{}_{i} {gives}",
                        k % 3,
                        if k < 3 { (k + 1) % 3 } else { *target }
                    )
                    .unwrap();
                }
            }
            net(&text)
        },
    )
}

/// What [`scheduled`] adds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scheduling {
    /// Priorities whose higher transitions have the lower bound 0.
    ByMarking,
    Priorities,
    Stopwatches,
    Both,
}

pub fn scheduled(nets: impl Strategy<Value = Net>, kind: Scheduling) -> impl Strategy<Value = Net> {
    let picks = || vec((0..60_usize, 0..60_usize, 0..8_u8), 1..4);
    (nets, picks(), picks()).prop_map(move |(net, priorities, stopwatches)| {
        let (mut builder, places) = (net.to_builder(), Vec::from_iter(net.places()));
        // Any order of the transitions keeps the priorities from being circular.
        let (turn, by_levels) = (priorities[0].0, priorities[0].2 == 0);
        for &(a, b, _) in priorities.iter().filter(|_| kind != Scheduling::Stopwatches) {
            let [a, b] = [a, b].map(|index| index % net.transitions().len());
            let [higher, lower] = [a.min(b), a.max(b)].map(|index| nth(&net, index + turn));
            if by_levels {
                builder.priority_level(higher, 1 + a as u32 % 2);
            } else if higher != lower {
                builder.priority(higher, lower);
            }
            if kind == Scheduling::ByMarking {
                builder.interval(higher, net[higher].interval().hull(&Interval::ZERO));
            }
        }
        let has_stopwatches =
            matches!(kind, Scheduling::Stopwatches | Scheduling::Both) && !places.is_empty();
        for &(t, p, draw) in stopwatches.iter().filter(|_| has_stopwatches) {
            let arc = if draw < 2 { ArcKind::Stopwatch } else { ArcKind::StopwatchInhibitor };
            let (t, p) = (nth(&net, t), places[p % places.len()]);
            if !net[t].arcs().iter().any(|own| own.place() == p && own.kind() == ArcKind::Input)
                || draw == 7
            {
                builder.arc(t, arc, p, 1 + u64::from(draw == 7));
            }
        }
        // Priorities that the net had already may run the other way.
        builder.build().unwrap_or_else(|error| {
            assert!(net.has(petrival::Feature::Priorities), "{error}");
            net
        })
    })
}

/// Adds ties between random pairs, but none that would close a circle.
pub fn tied(nets: impl Strategy<Value = Net>) -> impl Strategy<Value = Net> {
    (nets, vec((0..60_usize, 0..60_usize), 2..14)).prop_map(|(mut net, pairs)| {
        for (winner, loser) in pairs {
            let mut builder = net.to_builder();
            builder.tie(nth(&net, winner), nth(&net, loser));
            net = builder.build().unwrap_or(net);
        }
        net
    })
}

/// Task sets with the ties that the textbooks assume: ends before arrivals, and arrivals before starts.
/// Some lack one of them.
pub fn tied_task_sets() -> impl Strategy<Value = Net> {
    (task_sets(), 0..40_usize).prop_map(|(net, left_out)| {
        let mut builder = net.without(petrival::Feature::Priorities).to_builder();
        let level = |t: petrival::net::TransitionId| match &net[t].name()[..3] {
            "end" | "hal" => 2,
            "sta" => 0,
            _ => 1,
        };
        let pairs = net.transitions().flat_map(|a| net.transitions().map(move |b| (a, b)));
        let pairs =
            pairs.filter(|&(a, b)| level(a) > level(b)).chain(net.priorities().iter().copied());
        for (_, (winner, loser)) in pairs.enumerate().filter(|entry| entry.0 != left_out) {
            builder.tie(winner, loser);
        }
        builder.build().unwrap()
    })
}

/// Two or three processes of a few steps, some with an alternative. All their runs are finite.
pub fn processes(nets: Nets) -> impl Strategy<Value = Net> {
    let step = (nets.intervals(), prop::option::weighted(0.2, nets.intervals()));
    vec(vec(step, 1..4), 2..4).prop_map(|processes| {
        let mut text = String::new();
        for (i, steps) in processes.iter().enumerate() {
            writeln!(text, "pl p{i}_0 (1)").unwrap();
            for (j, (interval, other)) in steps.iter().take(6 / processes.len()).enumerate() {
                writeln!(text, "tr t{i}_{j} {interval} p{i}_{j} -> p{i}_{}", j + 1).unwrap();
                if let Some(other) = other {
                    writeln!(text, "tr u{i}_{j} {other} p{i}_{j} -> p{i}_{}", steps.len()).unwrap();
                }
            }
        }
        net(&text)
    })
}

/// Makes the first step of each of those processes its release, after which it preempts all later ones.
pub fn preempted(net: Net) -> Net {
    let mut builder = net.to_builder();
    let position = |name: &str| (name.as_bytes()[1], name.as_bytes()[3] - b'0');
    for (t, p) in net.transitions().flat_map(|t| net.places().map(move |p| (t, p))) {
        let ((own, step), (other, stage)) = (position(net[t].name()), position(net[p].name()));
        if step > 0
            && other < own
            && stage > 0
            && net.transition(&net[p].name().replace('p', "t")).is_ok()
        {
            builder.arc(t, ArcKind::StopwatchInhibitor, p, 1);
        }
    }
    builder.build().unwrap()
}

/// Periodic and sporadic tasks, with jitter, offsets, several stages and chains. Task `i` goes from
/// `tick{i}` to `end{i}`.
pub fn task_sets() -> impl Strategy<Value = Net> {
    let cost = (0..3_u8, 0..2_u8).prop_map(|(least, more)| format!("[{least},{}]", least + more));
    let task =
        (prop::sample::select(vec![4, 6, 8, 12]), 0..12_u8, 0..9_u8, 0..9_u8, [cost.clone(), cost]);
    (vec(task, 2..4), 0..4_u8).prop_map(|(tasks, processor)| {
        let (mut text, mut above) = (String::new(), String::new());
        for (i, (period, source, jitter, shape, [first, second])) in tasks.iter().enumerate() {
            let entry = if *jitter < 3 { format!("due{i}") } else { format!("ready{i}") };
            text += &match source {
                0 => format!("tr tick{i} [{period},w[ -> {entry}\n"),
                1 => format!("tr tick{i} [{period},{}] -> {entry}\n", period + 1),
                2 => format!("tr tick{i} [{period},{period}] clock{i} -> clock{i} {entry}\ntr boot{i} [1,1] off{i} -> clock{i}\npl off{i} (1)\n"),
                3 => format!("tr tick{i} [{period},{period}] clock{i} -> clock{i} {entry}\ntr boot{i} [1,2] off{i} -> clock{i} {entry}\npl off{i} (1)\n"),
                4 | 5 => format!("tr tick{i} [{period},{period}] -> {entry}\npl ready{i} (1)\n"),
                _ => format!("tr tick{i} [{period},{period}] -> {entry}\n"),
            };
            if *jitter < 3 {
                writeln!(text, "tr release{i} {} due{i} -> ready{i}", ["[0,1]", "[1,1]", "[1,3]"][usize::from(*jitter)]).unwrap();
            }
            if processor == 0 {
                writeln!(text, "tr start{i} [0,0] ready{i} cpu -> running{i}\ntr end{i} {first} running{i} -> cpu").unwrap();
                text += &match i {
                    0 => "pl cpu (1)\n".to_owned(),
                    _ if *shape == 0 && i > 1 => String::new(),
                    _ => format!("pr start{} > start{i}\n", i - 1),
                };
                continue;
            }
            text += &match shape {
                0 | 1 => format!("tr half{i} {first} ready{i} {above} -> more{i}\ntr end{i} {second} more{i} {above} ->\n"),
                2 => format!("tr half{i} {first} ready{i} {above} -> sent{i}\ntr end{i} {second} sent{i} ->\n"),
                _ => format!("tr end{i} {first} ready{i} {above} ->\n"),
            };
            if *shape == 3 {
                above.clear();
            }
            above += &if *shape < 2 { format!(" ready{i}!-1 more{i}!-1") } else { format!(" ready{i}!-1") };
        }
        net(&text)
    })
}
