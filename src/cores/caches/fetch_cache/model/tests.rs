//! The model against worked examples of each publication's rules.

use super::*;
use crate::cores::fetch_cache::{BtbAlloc, FetchCacheBuilder, FilterPolicy};

/// Runs `laps` of a loop over `blocks` from `start`, closed by a jump.
fn looping(model: &mut Model, start: u64, blocks: u64, laps: u64) -> Vec<Packet> {
    let step = |i: u64| {
        let (packet, taken) = (model.fetch().unwrap(), (i + 1).is_multiple_of(blocks));
        let (kind, next) =
            if taken { (Branch::Jump, start) } else { (Branch::None, packet.pc + 16) };
        model.resolve(Resolution { kind, taken, last: 15, next });
        packet
    };
    (0..blocks * laps).map(step).collect()
}

fn at(builder: FetchCacheBuilder, start: u64) -> Model {
    Model::new(&builder.queue_depth(1).reset_pc(start).build().unwrap())
}

#[test]
fn a_loop_is_hinted_as_far_as_it_has_entries() {
    for (policy, alloc, hinted) in [
        (WayPolicy::WpBtb, BtbAlloc::Taken, 1),
        (WayPolicy::Footprint, BtbAlloc::Taken, 1),
        (WayPolicy::WpBtb, BtbAlloc::AnyFetch, 3),
        (WayPolicy::Footprint, BtbAlloc::AnyFetch, 3),
        (WayPolicy::Sawp, BtbAlloc::Taken, 3),
    ] {
        let mut model = at(FetchCache::builder().way_policy(policy).btb_alloc(alloc), 0x1000);
        looping(&mut model, 0x1000, 3, 4);
        *model.tally() = Tally::default();
        looping(&mut model, 0x1000, 3, 1);
        let counts =
            [Event::HintRight, Event::AllWay, Event::Redirects].map(|e| model.tally().get(e, 0));
        assert_eq!(counts, [hinted, 3 - hinted, 0], "{policy} {alloc}");
    }
}

#[test]
fn a_call_pushes_its_way_only_within_its_line() {
    let mut stack = Stack::new(&FetchCache::builder().build().unwrap());
    for (last, pushed) in [(0xb, (0x101c, Some(2))), (0xf, (0x1020, None))] {
        stack.follow(Branch::Call, 0x1014, last, Some(2));
        assert_eq!(stack.peek(), pushed);
    }
}

#[test]
fn the_filter_is_tried_as_predicted() {
    let counts = |filter, start| {
        let mut model = at(FetchCache::builder().filter(filter), start);
        looping(&mut model, start, 4, 100);
        [Event::Bypasses, Event::FilterMisses, Event::FilterHits].map(|e| model.tally().get(e, 0))
    };
    assert_eq!(counts(FilterPolicy::Nfp, 0x1100), [5, 0, 395]);
    assert_eq!(counts(FilterPolicy::Con, 0x1100), [0, 4, 396]);
    // This loop fits too, but straddles a tag.
    assert!((200..=205).contains(&counts(FilterPolicy::Nfp, 0x11e0)[0]));
}
