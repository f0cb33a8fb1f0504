//! What the manager does in a round.

use super::bus::{Noise, Response};
use super::script::{Script, WHOLE};
use crate::host::WORD;
use crate::host::map::{
    CONTROL, Control, ERROR_BIT, ERRORS, IDENTITY, Map, Refusal, STATUS, Window,
};
use crate::netlist::{Signal, cat, lit, mux};

/// Two writes that make a word between them. Each byte is told from each other by one of the pairs.
const HALVES: [[u8; 2]; 2] = [[0b0101, 0b1010], [0b1100, 0b0011]];

struct Round<'a, 'm> {
    script: &'a mut Script<'m>,
    map: &'a Map,
    response: Response,
    noise: Noise,
    /// For each word of the status, 1 on the clock that brings it.
    polled: Vec<Signal>,
}

pub(super) fn describe(script: &mut Script, map: &Map, response: Response, noise: Noise) {
    let m = script.m;
    let (is_first, mask) = (m.reg_reset("first_round", 1, 1), m.reg_reset("mask", map.causes(), 0));
    let mut round = Round { script, map, response, noise, polled: Vec::new() };
    round.poll(mask);
    is_first.set_if(round.polled[0], 0);
    round.misuse(is_first | noise.chance(8, 6));
    round.change_mask(is_first | noise.chance(14, 5), mask);
    if map.has_core_reset && map.exposed.is_empty() {
        round.reset_core(is_first);
    }
    round.clear_errors();
    for window in &map.windows {
        match (window.is_stream(), window.is_input()) {
            (true, true) => round.send(window),
            (true, false) => round.receive(window),
            (false, true) => round.set(window),
            (false, false) => round.sample(window),
        }
    }
}

impl Round<'_, '_> {
    fn poll(&mut self, mask: Signal) {
        self.script.task("Read the status, and check `irq` against it.", lit(1, 1));
        let words = 0..self.map.status_bits().div_ceil(WORD);
        self.polled = words.map(|word| self.script.read(STATUS + word)).collect();
        let Response { data, irq, .. } = self.response;
        let causes = mask.chunks(WORD);
        for (&polled, mask) in self.polled.iter().zip(&causes) {
            let is_due = (data.resize(mask.width()) & *mask).any();
            let is_wrong = if causes.len() == 1 { is_due ^ irq } else { is_due & !irq };
            self.script.wrong_status.push(polled & is_wrong);
        }
        let shows_error = data.bit(ERROR_BIT).ne(self.script.errors.any());
        self.script.wrong_status.push(self.polled[0] & shows_error);
    }

    /// A register with what the last poll said of `bit`.
    fn status(&self, name: String, bit: usize) -> Signal {
        let copy = self.script.m.reg_reset(name, 1, 0);
        copy.set_if(self.polled[bit / WORD], self.response.data.bit(bit % WORD));
        copy
    }

    fn misuse(&mut self, is_wanted: Signal) {
        let (script, identity) = (&mut *self.script, lit(WORD, self.map.identity));
        script.task("Use addresses that hold nothing to write, or nothing to read.", is_wanted);
        let outputs = self.map.windows.iter().filter(|window| !window.is_input());
        let outputs = outputs.map(Window::last).take(1);
        for address in [IDENTITY, STATUS, self.map.end()].into_iter().chain(outputs) {
            script.write(address, !identity, WHOLE);
            script.is_refused(Refusal::Address);
        }
        script.expect(ERRORS, script.errors);
        let inputs = self.map.streams().filter(|window| window.is_input()).map(Window::last);
        for address in inputs.take(1).chain([(1 << self.map.address_bits()) - 1]) {
            script.read(address);
            script.is_refused(Refusal::Address);
        }
        script.expect(IDENTITY, identity);
    }

    fn change_mask(&mut self, is_wanted: Signal, mask: Signal) {
        let script = &mut *self.script;
        script.task("Check the interrupt's mask, and draw another.", is_wanted);
        let drawn = self.noise.0.repeat(mask.width().div_ceil(WORD)).resize(mask.width());
        let next = script.m.capture("next_mask", !script.request.is_open, drawn);
        let mut written = lit(1, 0);
        let words = mask.chunks(WORD).into_iter().zip(next.chunks(WORD));
        for (address, (old, new)) in (self.map.irq_enable()..).zip(words) {
            script.expect(address, old);
            written = write_in_halves(script, address, new);
        }
        mask.set_if(written, next);
    }

    fn reset_core(&mut self, is_wanted: Signal) {
        self.script.task("Reset the core before its first beat.", is_wanted);
        self.script.write(CONTROL, lit(WORD, 1 << Control::ResetCore as u32), WHOLE);
    }

    fn clear_errors(&mut self) {
        let script = &mut *self.script;
        let is_wanted = script.errors.any() & !self.noise.chance(19, 1);
        script.task("Check the errors, and clear them.", is_wanted);
        let clear = lit(WORD, 1 << Control::ClearErrors as u32);
        // Without its low byte, a write of the control word does nothing.
        script.write(CONTROL, lit(WORD, u32::MAX), WHOLE & !1);
        script.expect(CONTROL, lit(WORD, 0));
        script.expect(ERRORS, script.errors);
        let cleared = script.write(CONTROL, clear, 1);
        script.forgets_errors.drive(cleared);
    }

    fn send(&mut self, window: &Window) {
        let (m, name) = (self.script.m, &window.name);
        let beats = m.input_stream(name, &window.shape());
        let words = window.packed(|field| beats.field(field));
        let [has_room, is_empty] = [("has_room", window.ready_bit), ("is_empty", window.empty_bit)]
            .map(|(what, bit)| self.status(format!("{name}_{what}"), bit.unwrap_or_default()));
        let is_queued = m.reg_reset(format!("{name}_is_queued"), 1, 0);
        let is_due = beats.valid & !is_queued;
        let (script, last) = (&mut *self.script, words[words.len() - 1]);

        let in_parts = is_due & has_room & self.noise.chance(20, 3);
        script.task(format!("Send a beat of `{name}` with partial writes."), in_parts);
        for (address, &word) in (window.address..window.last()).zip(&words) {
            write_in_halves(script, address, word);
        }
        script.write(window.last(), !last, WHOLE & !(1 << (window.address % 4)));
        script.is_refused(Refusal::Partial);
        let mut sent = script.write(window.last(), last, WHOLE);

        let is_wanted = is_due & (has_room | self.noise.chance(23, 2));
        script
            .task(format!("Send a beat of `{name}`, at times without asking for room."), is_wanted);
        for (address, &word) in (window.address..).zip(&words) {
            let written = script.write(address, word, WHOLE);
            if address == window.address {
                script.may_be_refused(Refusal::Full, has_room);
            }
            if address == window.last() {
                sent |= written;
            }
        }
        has_room.set_if(sent, 0);
        is_empty.set_if(sent, 0);
        // With no other channel to keep in step with, beats may fill the queue.
        let is_alone = self.map.exposed.is_empty()
            && self
                .map
                .windows
                .iter()
                .all(|it| it.name == *name || it.is_stream() && !it.is_input());
        beats.ready.drive(if is_alone { sent } else { is_queued & is_empty });
        is_queued.set((is_queued | sent) & !beats.ready);
    }

    fn receive(&mut self, window: &Window) {
        let (m, name) = (self.script.m, &window.name);
        let has_beat =
            self.status(format!("{name}_has_beat"), window.ready_bit.unwrap_or_default());
        let [is_held, is_shown] =
            ["is_held", "is_shown"].map(|it| m.reg_reset(format!("{name}_{it}"), 1, 0));
        let is_wanted = !is_held & (has_beat | self.noise.chance(25, 4));
        self.script
            .task(format!("Take a beat of `{name}`, at times without asking for one."), is_wanted);
        let (words, taken) = self.read_words(window, Some(has_beat));
        has_beat.set_if(taken, 0);
        let beats = m.stream(&format!("{name}_beat"), is_shown, &window.unpacked(&words));
        // The next poll acknowledges the input that caused this beat, which so comes first in the log.
        let was_polled = m.reg_reset(format!("{name}_was_polled"), 1, 0);
        was_polled.set(is_held & !is_shown & self.polled[self.polled.len() - 1]);
        is_held.set(taken | is_held & !beats.fire());
        is_shown.set(mux(is_shown, !beats.ready, was_polled));
        m.output_stream(name, &beats);
    }

    fn set(&mut self, window: &Window) {
        let (script, name) = (&mut *self.script, &window.name);
        let beats = script.m.input_stream(name, &window.shape());
        script.task(format!("Write `{name}`, and read it back."), beats.valid);
        let words = || (window.address..).zip(window.packed(|field| beats.field(field)));
        words().for_each(|(address, word)| _ = script.write(address, word, WHOLE));
        let checked = words().map(|(address, word)| script.expect(address, word));
        beats.ready.drive(checked.fold(lit(1, 0), |_, last| last));
    }

    fn sample(&mut self, window: &Window) {
        let (m, name) = (self.script.m, &window.name);
        let (is_fresh, is_asked) =
            (m.reg_reset(format!("{name}_is_fresh"), 1, 0), m.wire(format!("{name}_is_asked"), 1));
        self.script.task(format!("Sample `{name}`."), is_asked & !is_fresh);
        let (words, read) = self.read_words(window, None);
        is_fresh.set(read);
        let samples = m.stream(&format!("{name}_sample"), is_fresh, &window.unpacked(&words));
        m.output_samples(name, &samples);
        is_asked.drive(samples.ready);
    }

    /// Registers with the words of `window`, and 1 on the clock that brings the last.
    fn read_words(&mut self, window: &Window, has_beat: Option<Signal>) -> (Vec<Signal>, Signal) {
        let (mut words, mut read) = (Vec::new(), lit(1, 0));
        for (number, width) in window.word_widths().enumerate() {
            read = self.script.read(window.address + number);
            if let (0, Some(has_beat)) = (number, has_beat) {
                self.script.may_be_refused(Refusal::Empty, has_beat);
            }
            let name = format!("{}_word{number}", window.name);
            words.push(self.script.m.capture(name, read, self.response.data.resize(width)));
        }
        (words, read)
    }
}

/// Writes `word` in two parts, each with the wrong bits in the bytes that must not count.
fn write_in_halves(script: &mut Script, address: usize, word: Signal) -> Signal {
    let written = HALVES[address % 2].map(|bytes| {
        let byte = |(i, byte): (usize, Signal)| if bytes >> i & 1 == 1 { byte } else { !byte };
        script.write(
            address,
            cat(word.resize(WORD).chunks(8).into_iter().enumerate().map(byte)),
            bytes,
        )
    });
    written[1]
}
