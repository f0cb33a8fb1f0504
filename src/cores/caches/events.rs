//! What the caches count, in hardware and in their models.

use crate::base::choice::{Choice, choice};
use crate::blocks::counters::{Step, counter_bank};
use crate::design::interface::Named;
use crate::netlist::{Builder, Signal};

const COUNTER_BITS: usize = 48;
const MOST_WAYS: usize = 64;

/// Declares each event with its name, and what it counts.
macro_rules! events {
    ($($variant:ident = $name:literal, $about:literal;)+) => {
        choice! {
            pub(crate) enum Event { $($variant = $name),+ }
        }

        impl Event {
            fn about(self) -> &'static str {
                match self { $(Self::$variant => $about),+ }
            }
        }
    };
}

events! {
    Cycles = "cycles", "Clocks since the tables were initialised";
    Loads = "loads", "Loads that reach the main cache";
    Stores = "stores", "Stores";
    LoadMisses = "load_misses", "Loads that miss";
    StoreMisses = "store_misses", "Stores that miss";
    Writebacks = "writebacks", "Lines written back";
    Fills = "fills", "Lines refilled";
    BulkReads = "bulk_reads", "Words read for write-backs and swaps";
    BulkWrites = "bulk_writes", "Words written by refills and swaps";
    TagReads = "tag_reads", "Lookups' reads of the tag RAM";
    DataReads = "data_reads", "Lookups' reads of the data RAM";
    DataWrites = "data_writes", "Stores that hit";
    Served = "served", "Hits";
    Swaps = "swaps", "Swaps with way 0";
    ProbesAll = "probes_all", "Loads that read every data way first";
    ProbesSome = "probes_some", "Loads that read several data ways first, but not all";
    ProbesOne = "probes_one", "Loads that read one data way first";
    ProbesNone = "probes_none", "Loads that read no data way first";
    SecondProbes = "second_probes", "Accesses that probed twice";
    Mispredicts = "mispredicts", "Accesses that hit after reading other ways";
    DmCorrect = "dm_correct", "Loads that read the home way alone, and hit there";
    DmWrong = "dm_wrong", "Loads that read the home way alone, and hit elsewhere";
    TableReads = "table_reads", "Reads of the prediction tables";
    TableWrites = "table_writes", "Writes of the prediction tables";
    VictimUpdates = "victim_updates", "Evictions recorded in the victim list";
    PredictedUnique = "predicted_unique", "Loads that hit the only way whose partial tag matched";
    PredictedCollision = "predicted_collision", "Loads that hit the predicted one of several matching ways";
    MispredictCollision = "mispredict_collision", "Loads that hit another of several matching ways";
    NoPredictMiss = "no_predict_miss", "Loads that miss with no matching partial tag";
    OverPredictMiss = "over_predict_miss", "Loads that miss although a partial tag matched";
    WaddOnHits = "wadd_on_hits", "Hits while prediction was on";
    WaddCorrect = "wadd_correct", "Hits in the mask while prediction was on";
    L0Hits = "l0_hits", "Loads that hit the L0";
    L0Misses = "l0_misses", "Loads that miss the L0";
    Accesses = "accesses", "Loads and stores";
    Gen1Hits = "gen1_hits", "Hits in generation 1";
    Gen2Hits = "gen2_hits", "Hits in generation 2";
    CamMisses = "cam_misses", "Misses without a candidate";
    SramMisses = "sram_misses", "Misses after reading candidates";
    Gen1Reads = "gen1_reads", "Candidates read in generation 1";
    Gen2Reads = "gen2_reads", "Candidates read in generation 2";
    Fetches = "fetches", "Packets delivered";
    Squashed = "squashed", "Packets dropped after delivery";
    Misses = "misses", "Refills";
    AllWay = "all_way", "Packets from the main cache without a hint";
    HintRight = "hint_right", "Packets whose hint was right";
    HintRightTarget = "hint_right_target", "Right hints for a branch's target";
    HintRightFall = "hint_right_fall", "Right hints for falling through";
    HintRightRas = "hint_right_ras", "Right hints from the return stack";
    HintWrong = "hint_wrong", "Packets that hit outside their hinted way";
    HintOnMiss = "hint_on_miss", "Hinted packets that missed";
    HintTableReads = "hint_table_reads", "Reads of the hints' own table";
    HintWrites = "hint_writes", "Hints written";
    BtbWayReads = "btb_way_reads", "BTB ways read by fetches";
    BtbLookupsBranch = "btb_lookups_branch", "Resolved packets with a branch";
    BtbLookupsPlain = "btb_lookups_plain", "Resolved packets without a branch";
    BtbHitsBranch = "btb_hits_branch", "BTB hits of resolved packets with a branch";
    BtbHitsPlain = "btb_hits_plain", "BTB hits of resolved packets without a branch";
    BtbWayReadsBranch = "btb_way_reads_branch", "BTB ways read for resolved packets with a branch";
    BtbWayReadsPlain = "btb_way_reads_plain", "BTB ways read for resolved packets without a branch";
    BtbAllocs = "btb_allocs", "New BTB entries";
    Resolves = "resolves", "Packets resolved";
    Redirects = "redirects", "Packets mispredicted";
    FilterHits = "filter_hits", "Fetches that hit the filter";
    FilterMisses = "filter_misses", "Fetches that tried the filter and missed";
    Bypasses = "bypasses", "Fetches that did not try the filter";
    FilterFills = "filter_fills", "Blocks written to the filter";
    StallProbe = "stall_probe", "Clocks lost to further probes";
    StallStore = "stall_store", "Clocks lost to stores";
    StallSwap = "stall_swap", "Clocks lost to swaps";
    StallMiss = "stall_miss", "Clocks lost to misses and flushes";
    StallHazard = "stall_hazard", "Clocks lost to an earlier request in the same set";
    StallHint = "stall_hint", "Clocks lost to wrong hints";
    StallFilter = "stall_filter", "Clocks lost to misses of the L0 or the filter";
    StallRedirect = "stall_redirect", "Clocks lost to mispredictions and restarts";
    StallQueue = "stall_queue", "Clocks lost to a full queue";
}

impl Event {
    /// Whether each way has a counter of its own.
    pub fn is_per_way(self) -> bool {
        use Event::{DataReads, DataWrites, Served, Swaps, TagReads};
        matches!(self, TagReads | DataReads | DataWrites | Served | Swaps)
    }

    pub fn is_stall(self) -> bool {
        self.name().starts_with("stall_")
    }

    /// Whether it counts clocks, which no model knows.
    pub fn is_timed(self) -> bool {
        self == Self::Cycles || self.is_stall()
    }
}

/// The counters of `events`, in order of address: an event, and its way.
pub(crate) fn counters(events: &[Event], ways: usize) -> impl Iterator<Item = (Event, usize)> {
    let copies = move |event: Event| if event.is_per_way() { ways } else { 1 };
    events.iter().flat_map(move |&event| (0..copies(event)).map(move |way| (event, way)))
}

/// The counters of `events`, for a core's interface.
pub(crate) fn described(events: &[Event], ways: usize) -> Vec<Named> {
    let describe = |((event, way), address): ((Event, usize), u32)| match event.is_per_way() {
        true => Named::new(
            format!("{event}_{way}"),
            address,
            format!("{}, in way {way}.", event.about()),
        ),
        false => Named::new(event.name(), address, format!("{}.", event.about())),
    };
    counters(events, ways).zip(0..).map(describe).collect()
}

/// The names of the counters of `events`, in order of address.
pub(crate) fn counter_names(events: &[Event], ways: usize) -> Vec<String> {
    described(events, ways).into_iter().map(|counter| counter.name).collect()
}

/// Signals that are 1 on the clocks of an event. Each bit counts, and so does each signal of an
/// event that is listed twice. [`Event::Squashed`] is a number.
pub(crate) type Events = Vec<(Event, Signal)>;

/// Counts the `wanted` events. Logic that only the others need is left out of the Verilog.
pub(crate) fn counter_ports(m: &Builder, wanted: &[Event], ways: usize, events: &Events) {
    m.comment("Event counters.");
    let step = |(event, way): (Event, usize)| {
        let sources = events.iter().filter(|source| source.0 == event);
        let signal = crate::netlist::cat(sources.map(|source| source.1));
        match event {
            Event::Squashed => Step::Amount(signal),
            _ if event.is_per_way() => Step::Events(signal.bit(way)),
            _ => Step::Events(signal),
        }
    };
    let bank = counter_names(wanted, ways).into_iter().zip(counters(wanted, ways).map(step));
    counter_bank(m, COUNTER_BITS, &bank.collect::<Vec<_>>());
}

/// A model's counts.
#[derive(Clone, Debug)]
pub(crate) struct Tally(Vec<[u64; MOST_WAYS]>);

impl Default for Tally {
    fn default() -> Self {
        Self(vec![[0; MOST_WAYS]; Event::ALL.len()])
    }
}

impl Tally {
    pub fn add(&mut self, event: Event, amount: usize) {
        self.0[event as usize][0] += amount as u64;
    }

    pub fn count(&mut self, event: Event) {
        self.add(event, 1);
    }

    pub fn count_if(&mut self, event: Event, happened: bool) {
        self.add(event, happened.into());
    }

    /// Counts one for each way in `mask`.
    pub fn count_ways(&mut self, event: Event, mut mask: u64) {
        while mask != 0 {
            self.0[event as usize][mask.trailing_zeros() as usize] += 1;
            mask &= mask - 1;
        }
    }

    /// The counter of `events` that is called `name`, unless it counts clocks.
    pub fn named(&self, events: &[Event], ways: usize, name: &str) -> Option<u64> {
        let mut all = counter_names(events, ways).into_iter().zip(counters(events, ways));
        let (_, (event, way)) = all.find(|(own, _)| own == name)?;
        (!event.is_timed()).then(|| self.get(event, way))
    }

    /// `way` is 0 for an event that is not counted by way.
    pub fn get(&self, event: Event, way: usize) -> u64 {
        self.0[event as usize][way]
    }
}
