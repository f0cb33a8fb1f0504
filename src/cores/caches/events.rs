//! What the caches count, in hardware and in their models.

use crate::Result;
use crate::base::choice::{Choice, choice};
use crate::base::error::suggest;
use crate::blocks::counters::{Step, counter_bank};
use crate::design::interface::Named;
use crate::netlist::{Builder, Signal, cat};
use crate::params::rules::{Rules, refuse};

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
    Uncached = "uncached", "Loads and stores in an uncached range";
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
    PredictedTaken = "predicted_taken", "Packets with a branch predicted taken, each of which costs a clock";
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

/// Signals that are 1 on the clocks of an event. Each bit counts, and so does each signal of an
/// event that is listed twice. [`Event::Squashed`] is a number.
pub(crate) type Events = Vec<(Event, Signal)>;

/// The counters that a cache has.
#[derive(Clone, Debug)]
pub(crate) struct Bank {
    /// In order of address.
    pub events: Vec<Event>,
    ways: usize,
    bits: usize,
}

impl Bank {
    /// Those of the `possible` events that are `counted`, or all.
    pub fn new(
        mut possible: Vec<Event>,
        counted: Option<&[String]>,
        ways: usize,
        bits: usize,
    ) -> Self {
        let is_named = |event: &Event, name: &String| Event::from_name(name.trim()) == Some(*event);
        possible
            .retain(|event| counted.is_none_or(|names| names.iter().any(|it| is_named(event, it))));
        Self { events: possible, ways, bits }
    }

    /// The rules of `counter_bits` and `counted`. A cache without counters has no `possible` event.
    pub fn check(rules: &mut Rules, possible: &[Event], counted: Option<&[String]>) -> Result<()> {
        rules.only_if(!possible.is_empty(), "counters = true", &["counter_bits", "counted"])?;
        let Some(names) = counted.filter(|_| !possible.is_empty()) else { return Ok(()) };
        let is_possible =
            |name: &&String| Event::from_name(name.trim()).is_some_and(|it| possible.contains(&it));
        match names.iter().find(|name| !is_possible(name)) {
            _ if names.is_empty() => refuse("counted", "counted is empty", "set counters = false"),
            Some(name) => refuse(
                "counted",
                format!("counted names `{}`, which this cache cannot count", name.escape_debug()),
                suggest(name, possible.iter().map(|event| event.name())),
            ),
            None => Ok(()),
        }
    }

    /// In order of address: an event, and its way.
    pub fn counters(&self) -> impl Iterator<Item = (Event, usize)> {
        let copies = |event: Event| if event.is_per_way() { self.ways } else { 1 };
        self.events.iter().flat_map(move |&event| (0..copies(event)).map(move |way| (event, way)))
    }

    /// For a core's interface.
    pub fn described(&self) -> Vec<Named> {
        let describe = |((event, way), address): ((Event, usize), u32)| match event.is_per_way() {
            true => Named::new(
                format!("{event}_{way}"),
                address,
                format!("{}, in way {way}.", event.about()),
            ),
            false => Named::new(event.name(), address, format!("{}.", event.about())),
        };
        self.counters().zip(0..).map(describe).collect()
    }

    pub fn names(&self) -> Vec<String> {
        self.described().into_iter().map(|counter| counter.name).collect()
    }

    /// What a counter shows after the events of `tally`, unless it counts clocks.
    pub fn value(&self, tally: &Tally, (event, way): (Event, usize)) -> Option<u64> {
        (!event.is_timed()).then(|| tally.get(event, way).min(u64::MAX >> (64 - self.bits)))
    }

    /// The same, of the counter `name`.
    pub fn named(&self, tally: &Tally, name: &str) -> Option<u64> {
        let (_, counter) =
            self.names().into_iter().zip(self.counters()).find(|(own, _)| own == name)?;
        self.value(tally, counter)
    }

    /// Adds the counters and their ports. Logic that only other events need is left out of the Verilog.
    pub fn build(&self, m: &Builder, events: &Events) {
        self.build_with_early(m, events, &[]);
    }

    /// The `early` events come so long before their response that they can take a clock more to count.
    pub fn build_with_early(&self, m: &Builder, events: &Events, early: &[Event]) {
        if self.events.is_empty() {
            return;
        }
        m.comment("Event counters.");
        let step = |(event, way): (Event, usize)| {
            let signal =
                cat(events.iter().filter(|source| source.0 == event).map(|source| source.1));
            match event {
                Event::Squashed => Step::Amount(signal),
                _ if early.contains(&event) => Step::counted_ahead(m, event.name(), signal),
                _ if event.is_per_way() => Step::Events(signal.bit(way)),
                _ => Step::Events(signal),
            }
        };
        let bank = self.names().into_iter().zip(self.counters().map(step));
        counter_bank(m, self.bits, &bank.collect::<Vec<_>>());
    }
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

    /// `way` is 0 for an event that is not counted by way.
    pub fn get(&self, event: Event, way: usize) -> u64 {
        self.0[event as usize][way]
    }
}
