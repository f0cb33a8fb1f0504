//! What the caches count, in hardware and in their models.

use crate::base::choice::{Choice, choice};
use crate::blocks::counters::{Step, counter_bank};
use crate::netlist::{Builder, Signal};

const COUNTER_BITS: usize = 48;
const MOST_WAYS: usize = 64;

choice! {
    /// Each core's page says what its events mean.
    pub(crate) enum Event {
        Cycles = "cycles",
        Loads = "loads",
        Stores = "stores",
        LoadMisses = "load_misses",
        StoreMisses = "store_misses",
        Writebacks = "writebacks",
        Fills = "fills",
        BulkReads = "bulk_reads",
        BulkWrites = "bulk_writes",
        TagReads = "tag_reads",
        DataReads = "data_reads",
        DataWrites = "data_writes",
        Served = "served",
        Swaps = "swaps",
        ProbesAll = "probes_all",
        ProbesSome = "probes_some",
        ProbesOne = "probes_one",
        ProbesNone = "probes_none",
        SecondProbes = "second_probes",
        Mispredicts = "mispredicts",
        DmCorrect = "dm_correct",
        DmWrong = "dm_wrong",
        TableReads = "table_reads",
        TableWrites = "table_writes",
        VictimUpdates = "victim_updates",
        PredictedUnique = "predicted_unique",
        PredictedCollision = "predicted_collision",
        MispredictCollision = "mispredict_collision",
        NoPredictMiss = "no_predict_miss",
        OverPredictMiss = "over_predict_miss",
        WaddOnHits = "wadd_on_hits",
        WaddCorrect = "wadd_correct",
        L0Hits = "l0_hits",
        L0Misses = "l0_misses",
        Accesses = "accesses",
        Gen1Hits = "gen1_hits",
        Gen2Hits = "gen2_hits",
        CamMisses = "cam_misses",
        SramMisses = "sram_misses",
        Gen1Reads = "gen1_reads",
        Gen2Reads = "gen2_reads",
        Fetches = "fetches",
        Squashed = "squashed",
        Misses = "misses",
        AllWay = "all_way",
        HintRight = "hint_right",
        HintRightTarget = "hint_right_target",
        HintRightFall = "hint_right_fall",
        HintRightRas = "hint_right_ras",
        HintWrong = "hint_wrong",
        HintOnMiss = "hint_on_miss",
        HintTableReads = "hint_table_reads",
        HintWrites = "hint_writes",
        BtbWayReads = "btb_way_reads",
        BtbLookupsBranch = "btb_lookups_branch",
        BtbLookupsPlain = "btb_lookups_plain",
        BtbHitsBranch = "btb_hits_branch",
        BtbHitsPlain = "btb_hits_plain",
        BtbWayReadsBranch = "btb_way_reads_branch",
        BtbWayReadsPlain = "btb_way_reads_plain",
        BtbAllocs = "btb_allocs",
        Resolves = "resolves",
        Redirects = "redirects",
        FilterHits = "filter_hits",
        FilterMisses = "filter_misses",
        Bypasses = "bypasses",
        FilterFills = "filter_fills",
        StallProbe = "stall_probe",
        StallStore = "stall_store",
        StallSwap = "stall_swap",
        StallMiss = "stall_miss",
        StallHazard = "stall_hazard",
        StallHint = "stall_hint",
        StallFilter = "stall_filter",
        StallRedirect = "stall_redirect",
        StallQueue = "stall_queue",
    }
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

/// The names of the counters of `events`, in order of address.
pub(crate) fn counter_names(events: &[Event], ways: usize) -> Vec<String> {
    let name = |(event, way): (Event, usize)| match event.is_per_way() {
        true => format!("{event}_{way}"),
        false => event.to_string(),
    };
    counters(events, ways).map(name).collect()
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

    /// `way` is 0 for an event that is not counted by way.
    pub fn get(&self, event: Event, way: usize) -> u64 {
        self.0[event as usize][way]
    }
}
