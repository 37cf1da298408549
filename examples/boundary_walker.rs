//! One module walks once around its boundary. It is boundary_walker.py, in Rust:
//!   rustc -O examples/boundary_walker.rs -o walker && rhombus run line:10 --algorithm exec:./walker

const DECLARATION: &str = concat!(
    r#"{"format":"rhombus-node","version":1,"algorithm":"boundary_walker","state_bits":6,"#,
    r#""initial":{"leader":1,"other":0},"message_types":[],"fields":["#,
    r#"{"name":"role","kind":"enum","values":["IDLE","HOLDER","PASSED","WALKER","DONE"]},"#,
    r#"{"name":"side","kind":"side","optional":true}]}"#,
);

#[derive(Clone, Copy, PartialEq)]
enum Role { Idle, Holder, Passed, Walker, Done }
use Role::*;

/// A role, and where the token came from, where it went, or the wall that the walker holds on to.
type Memory = (Role, Option<usize>);

fn unpack(code: usize) -> Memory {
    ([Idle, Holder, Passed, Walker, Done][code & 7], (code >> 3).checked_sub(1).map(|n| 2 * n))
}

fn pack((role, side): Memory) -> usize {
    role as usize | side.map_or(0, |side| side / 2 + 1) << 3
}

/// The next state, and the direction of a move.
fn step(me: Memory, near: &[Option<Memory>]) -> (Memory, Option<usize>) {
    let sides = || (0..8).step_by(2).filter(|&side| near[side].is_some());
    let first = |role| sides().find(|&side| matches!(near[side], Some((r, _)) if r == role));
    let gives = |side: usize| near[side] == Some((Passed, Some((side + 4) % 8)));
    let home = matches!(me, (Walker, Some(side)) if gives(side));
    match (me, sides().find(|&side| gives(side)), first(Idle)) {
        _ if home || sides().count() == 0 || first(Done).is_some() => ((Done, None), None),
        ((Idle, _), Some(giver), _) => ((Holder, Some(giver)), None),
        ((Holder, _), _, Some(idle)) => ((Passed, Some(idle)), None),
        ((Holder | Walker, Some(wall)), ..) => match ((wall + 2) % 8, wall + 1) {
            (ahead, _) if near[ahead].is_some() => ((Walker, Some(ahead)), None),
            (ahead, diagonal) if near[diagonal].is_some() => ((Walker, Some(wall)), Some(ahead)),
            (_, diagonal) => ((Walker, Some((wall + 6) % 8)), Some(diagonal)),
        },
        _ => (me, None),
    }
}

fn main() {
    println!("{DECLARATION}");
    for line in std::io::stdin().lines().map_while(Result::ok) {
        // Keys come in a fixed order, so the first nine values are `state` and `near`.
        let words = line.split([':', ',', '[', ']']).filter(|w| !w.is_empty() && !w.contains('"'));
        let seen: Vec<_> = words.take(9).map(|word| word.parse().ok().map(unpack)).collect();
        let (next, direction) = step(seen[0].unwrap(), &seen[1..]);
        let direction = direction.map_or("null".into(), |direction| direction.to_string());
        println!(r#"{{"next":{},"move":{direction},"halt":{}}}"#, pack(next), next.0 == Done);
    }
}
