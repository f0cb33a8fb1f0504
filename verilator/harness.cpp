// Plays vector files against a Verilated design, and checks what comes out.
//
// A clocked design gets three passes: steady, with random stalls until a reset cuts in, and with
// random stalls to the end. bench.vh and Coreloom's interpreter play the same traffic.
#include "harness.h"

#include <cctype>
#include <cstdlib>
#include <map>

#include "vectors.h"

namespace coreloom {
namespace {

using Words = std::vector<uint32_t>;

uint32_t shuffle(uint32_t& x) {
  x ^= x << 13;
  x ^= x >> 17;
  return x ^= x << 5;
}

uint32_t random_start(uint32_t seed, uint32_t index) {
  uint32_t x = (seed * 0x9e3779b1u + index * 0x85ebca6bu) | 0x10000;
  shuffle(x);
  return shuffle(x);
}

// A pin's bytes as 32-bit words. Verilator's own layout makes this a little-endian view.
uint32_t load(Pin pin, unsigned index) {
  if (pin.bytes == 1) return *static_cast<uint8_t*>(pin.data);
  if (pin.bytes == 2) return *static_cast<uint16_t*>(pin.data);
  uint32_t word;
  std::memcpy(&word, static_cast<char*>(pin.data) + 4 * index, 4);
  return word;
}

void store(Pin pin, unsigned index, uint32_t word) {
  if (pin.bytes == 1) *static_cast<uint8_t*>(pin.data) = word;
  else if (pin.bytes == 2) *static_cast<uint16_t*>(pin.data) = word;
  else std::memcpy(static_cast<char*>(pin.data) + 4 * index, &word, 4);
}

uint64_t mask(unsigned left) { return (uint64_t{1} << std::min(left, 32u)) - 1; }

void peek(const Field& field, uint32_t* words) {
  for (unsigned done = 0; done < field.width; done += 32) {
    const unsigned index = (field.low + done) / 32, shift = field.low % 32;
    const uint64_t wanted = mask(field.width - done) << shift;
    const uint64_t upper = wanted >> 32 ? load(field.pin, index + 1) : 0;
    *words++ = ((upper << 32 | load(field.pin, index)) & wanted) >> shift;
  }
}

void poke(const Field& field, const uint32_t* words) {
  for (unsigned done = 0; done < field.width; done += 32) {
    unsigned index = (field.low + done) / 32, shift = field.low % 32;
    uint64_t wanted = mask(field.width - done) << shift, value = uint64_t{*words++} << shift;
    for (; wanted; wanted >>= 32, value >>= 32, ++index)
      store(field.pin, index, (load(field.pin, index) & ~wanted) | (value & wanted));
  }
}

// A field, and where a beat has its words.
struct Slot : Field {
  unsigned at;
  // It has a port of up to 64 bits to itself, which makes it quick to read and write.
  bool is_whole;
  bool compared = false;

  Slot(const Field& field, unsigned start, bool whole) : Field(field), at(start), is_whole(whole) {}

  void read(uint32_t* beat) const {
    if (!is_whole) return peek(*this, beat + at);
    beat[at] = load(pin, 0);
    if (width > 32) beat[at + 1] = load(pin, 1);
  }

  void write(const uint32_t* beat) const {
    if (!is_whole) return poke(*this, beat + at);
    if (width <= 32) return store(pin, 0, beat[at] & mask(width));
    *static_cast<uint64_t*>(pin.data) = (beat[at + 1] & mask(width - 32)) << 32 | beat[at];
  }
};

const uint8_t NEVER = 0, ALWAYS = 1;

// One channel's way through its file.
struct Player {
  // A DRY channel has its next beat, if any, in a later batch.
  enum State { BEAT, DRY, END, ENDLESS, RECORD };

  // So many beats of a channel.
  struct Wait {
    const Player* other;
    uint64_t count;

    bool is_over() const { return other->count >= count; }
  };

  // Most channels are idle on most clocks. Our side stays as it is until `asleep` is over, and the
  // design's needs no look while `watched` is 0.
  Wait asleep{nullptr, 0};
  const uint8_t* watched = &ALWAYS;
  const Channel& channel;
  std::vector<Slot> slots;
  Reader reader;
  Log log;
  uint32_t random;
  unsigned level = 0;
  // The next beat, and what holds it back.
  State state = BEAT;
  Words beat, seen, kept;
  std::vector<Wait> waits;
  // The channel of its last wait, and that one's name.
  const std::pair<const std::string, const Player*>* awaited = nullptr;
  uint64_t delay = 0, count = 0;
  bool poll = false;
  // Its beats in the batches before the newest, and in all so far.
  uint64_t older = UINT64_MAX, received = 0;
  // This clock: valid or ready from our side, and whether a stall is all that keeps it low.
  bool active = false, stalling = false;
  // A beat was on offer at the last clock and did not move.
  bool held = false;

  Player(const Channel& own, const std::string& path, uint32_t start)
      : channel(own), reader(path), random(start) {
    for (const Field& field : own.fields) {
      const auto shares = [&](const Field& other) { return other.pin.data == field.pin.data; };
      const bool alone = std::count_if(own.fields.begin(), own.fields.end(), shares) == 1;
      slots.emplace_back(field, beat.size(), alone && field.low == 0 && field.pin.bytes <= 8);
      beat.resize(beat.size() + words_for(field.width));
    }
    seen = beat;
  }

  void drive(const Words& words) const {
    for (const Slot& slot : slots) slot.write(words.data());
  }

  bool matches() const {
    uint32_t different = 0;
    for (size_t i = 0; i < beat.size(); ++i) different |= beat[i] ^ seen[i];
    return !different;
  }

  // A line for each field of `seen` that differs from `wanted`.
  std::string differences(const Words& wanted, bool all) const {
    std::string text;
    for (const Slot& slot : slots) {
      const uint32_t *want = &wanted[slot.at], *got = &seen[slot.at];
      if (!(all || slot.compared) || std::equal(want, want + words_for(slot.width), got)) continue;
      append_hex(text += std::string("\n  ") + slot.name + ": expected 0x", want, slot.width);
      append_hex(text += ", got 0x", got, slot.width);
    }
    return text;
  }

  // What is on its ports.
  std::string shown() const {
    std::string text;
    Words now = seen;
    for (const Slot& slot : slots) {
      slot.read(now.data());
      append_hex(text += std::string("\n  ") + slot.name + " = 0x", &now[slot.at], slot.width);
    }
    return text;
  }
};

class Pass {
 public:
  uint64_t beats = 0, first = 0, last = 0;

  Pass(const Device& device, const Options& options, const char* name, unsigned number)
      : device_(device), options_(options), name_(name), stalls_(number > 0) {
    players_.reserve(device.channels.size());
    for (const Channel& channel : device.channels) {
      const std::string own = channel.name;
      const uint32_t start = random_start(options.seed, 4 * players_.size() + number);
      players_.emplace_back(channel, options.vectors + "/" + own + ".txt", start);
      by_name_[own] = &players_.back();
      const bool chosen = options.logged.empty() ||
                          ("," + options.logged + ",").find("," + own + ",") != own.npos;
      if (!options.log.empty() && chosen)
        players_.back().log.path = options.log + "/" + name + "." + own + ".txt";
    }
    if (options.batches) receive();
    for (Player& player : players_) {
      player.reader.next_line();
      if (player.reader.word() != "!coreloom-vectors" || player.reader.number() != 1)
        player.reader.refuse("expected `!coreloom-vectors 1`, in UTF-8");
      fetch(player);
    }
  }

  // Resets the design and plays until the vectors are done, or for `limit` clocks.
  void play(uint64_t limit) {
    reset();
    for (uint64_t quiet = 0; cycle_ < limit; ++cycle_) {
      for (Player& player : players_)
        if (player.asleep.is_over()) offer(player);
      edge(0);
      bool progress = false, stalling = false, done = true, recording = false;
      for (Player& player : players_)
        if (*player.watched) progress |= observe(player, stalling);
      edge(1);
      if (has_begun_newest_) receive();
      quiet = progress ? 0 : quiet + !stalling;
      if (quiet == 0) continue;
      for (const Player& player : players_) {
        done &= player.state != Player::BEAT && player.state != Player::DRY;
        recording |= player.state == Player::RECORD;
      }
      if (done && quiet >= (recording ? device_.patience : std::min<uint64_t>(device_.patience, 256))) break;
      if (quiet > device_.patience) hang();
    }
    for (Player& player : players_) player.log.flush();
  }

 private:
  void edge(uint32_t level) {
    if (device_.clock.data) store(device_.clock, 0, level);
    if (device_.clock.data || level == 0) device_.eval();
  }

  void reset() {
    for (Player& player : players_) {
      const Channel& channel = player.channel;
      if (channel.input) player.drive(player.seen);
      if (channel.valid.data) store(channel.input ? channel.valid : channel.ready, 0, 0);
    }
    if (!device_.reset.data) return;
    for (const bool asserted : {false, true}) {
      store(device_.reset, 0, asserted != device_.reset_low);
      edge(0);
    }
    edge(1);
    store(device_.reset, 0, device_.reset_low);
  }

  // Takes the next batch, if there is one. It is due on the clock on which a beat of the newest moves.
  void receive() {
    has_begun_newest_ = false;
    const bool is_over = beats > 0 && std::ungetc(std::fgetc(stdin), stdin) == EOF;
    for (Player& player : players_) {
      player.older = is_over ? UINT64_MAX : player.received;
      if (!is_over) player.received = player.reader.receive(stdin);
      if (player.state != Player::DRY) continue;
      if (is_over) player.reader.refuse("the batches stop before `!end`");
      player.state = Player::BEAT;
      fetch(player);
    }
  }

  // Reads up to and including the next beat or the file's last word.
  void fetch(Player& player) {
    Reader& reader = player.reader;
    player.asleep = {&player, 0};
    for (player.poll = false; reader.next_line();) {
      if (reader.peek() == '!') {
        if (direct(player)) continue;
        return;
      }
      if (player.slots.empty() && reader.word() != "-") reader.refuse("expected `-`");
      for (Slot& slot : player.slots) slot.compared = reader.field(slot.name, slot.width, &player.beat[slot.at]);
      if (reader.peek()) reader.refuse("there are too many fields");
      return;
    }
    player.state = Player::DRY;
  }

  // Reads a directive. Returns whether more of the file follows.
  bool direct(Player& player) {
    static const std::string WAIT = "!wait";
    Reader& reader = player.reader;
    if (reader.take(WAIT)) return wait(player), true;
    std::string word = reader.word();
    for (char& letter : word) letter = std::tolower(static_cast<unsigned char>(letter));
    if (word == WAIT) {
      wait(player);
    } else if (word == "!delay") {
      player.delay += reader.number();
    } else if (word == "!poll") {
      player.poll = true;
    } else if (word == "!end" || word == "!endless" || word == "!record") {
      player.state = word == "!end" ? Player::END : word == "!record" ? Player::RECORD : Player::ENDLESS;
      player.waits.clear();
      player.delay = 0;
    } else {
      reader.refuse("`" + word + "` is not a directive");
    }
    return player.state == Player::BEAT;
  }

  void wait(Player& player) {
    if (!player.awaited || !player.reader.take(player.awaited->first)) {
      const auto other = by_name_.find(player.reader.word());
      if (other == by_name_.end()) player.reader.refuse("there is no such channel");
      player.awaited = &*other;
    }
    player.waits.push_back({player.awaited->second, player.reader.number()});
  }

  // Sets our side of a channel for this clock.
  void offer(Player& player) {
    static const unsigned STALLS_IN_EIGHT[] = {0, 2, 4, 7};
    const Channel& channel = player.channel;
    const bool stream = channel.valid.data && !channel.sampled;
    bool stalled = false;
    if (stalls_ && stream) {
      const uint32_t random = shuffle(player.random);
      // At level 1 a receiver waits to see valid, however long that takes.
      const bool waiting = cycle_ > 0 && !channel.input && player.level == 1 && !player.held;
      if (cycle_ == 0 || ((random & 63) == 0 && !waiting)) player.level = random >> 6 & 3;
      stalled = waiting || (random >> 8 & 7) < STALLS_IN_EIGHT[player.level];
    }
    while (!player.waits.empty() && player.waits.back().is_over()) player.waits.pop_back();
    const bool due = player.state == Player::BEAT ? player.waits.empty() && player.delay == 0
                                                  : stream && !channel.input;
    player.active = due && (!stalled || (channel.input && player.held));
    player.stalling = due && !player.active;
    if (channel.valid.data) store(channel.input ? channel.valid : channel.ready, 0, player.active);
    if (channel.input && player.active) {
      player.drive(player.beat);
    } else if (channel.input && stream && stalls_) {
      for (uint32_t& word : player.seen) word = shuffle(junk_);
      player.drive(player.seen);
    }
    if (stalls_ || player.delay > 0 || player.held) {
      player.watched = &ALWAYS;
      return;
    }
    player.asleep = player.waits.empty() ? Player::Wait{&player, UINT64_MAX} : player.waits.back();
    const bool has_valid = !channel.input && channel.valid.data;
    player.watched = has_valid ? static_cast<uint8_t*>(channel.valid.data) : player.active ? &ALWAYS : &NEVER;
  }

  // Checks a channel just before the clock edge. Returns whether the run got any further.
  bool observe(Player& player, bool& stalling) {
    const Channel& channel = player.channel;
    const bool stream = channel.valid.data && !channel.sampled;
    const bool answer = channel.valid.data ? load(channel.input ? channel.ready : channel.valid, 0) : player.active;
    const bool cancel = channel.cancel.data && load(channel.cancel, 0);
    const bool moves = player.active && answer;
    stalling |= player.stalling && (channel.input || answer);
    if (!channel.input) {
      if (answer)
        for (const Slot& slot : player.slots) slot.read(player.seen.data());
      if (player.held && !cancel && !answer) fail(player, "was withdrawn while stalled", "");
      if (player.held && !cancel && player.seen != player.kept)
        fail(player, "changed while stalled", player.differences(player.kept, true));
    }
    player.held = !moves && (channel.input ? player.active : answer && !cancel);
    if (player.held && !channel.input) {
      player.kept = player.seen;
      player.asleep.count = 0;
    }
    if (!moves) {
      const bool counting = player.waits.empty() && player.delay > 0;
      player.delay -= counting;
      return counting;
    }
    if (player.state == Player::END || player.state == Player::DRY) fail(player, "is one too many", player.shown());
    if (!channel.input && player.state == Player::BEAT && !player.matches()) {
      const std::string wrong = player.differences(player.beat, false);
      if (!wrong.empty() && player.poll && !stream) return false;
      if (!wrong.empty()) fail(player, "is wrong", wrong);
    }
    has_begun_newest_ |= ++player.count > player.older;
    if (!player.log.path.empty()) record(player);
    if (player.state == Player::ENDLESS) return false;
    if (beats++ == 0) first = cycle_;
    if (options_.progress && beats % 65536 == 0) std::fputc('\0', stderr);
    last = cycle_;
    if (player.state == Player::BEAT) fetch(player);
    return true;
  }

  void record(Player& player) {
    Log& log = player.log;
    const Words& beat = player.channel.input ? player.beat : player.seen;
    log.text += std::to_string(cycle_);
    for (const Slot& slot : player.slots) append_hex(log.text += ' ', &beat[slot.at], slot.width);
    log.text += '\n';
    if (log.text.size() >= 1 << 16) log.flush();
  }

  [[noreturn]] void hang() const {
    // Blame a beat that is free to move, and an input before the outputs that depend on it.
    const auto rank = [](const Player& player) {
      return player.state != Player::BEAT ? 0 : !player.waits.empty() ? 1 : player.channel.input ? 3 : 2;
    };
    const Player* stuck = &players_.front();
    for (const Player& player : players_)
      if (rank(player) > rank(*stuck)) stuck = &player;
    fail(*stuck, stuck->channel.input ? "was never taken" : "never came",
         "\n  nothing moved for " + std::to_string(device_.patience) + " clocks");
  }

  [[noreturn]] void fail(const Player& player, const char* fault, std::string details) const {
    if (!device_.clock.data && players_.front().channel.input) details += players_.front().shown();
    throw Stop{1, "cycle " + std::to_string(cycle_) + " of the " + name_ + " pass, seed " +
                      std::to_string(options_.seed) + "\n  beat " + std::to_string(player.count) + " of `" +
                      player.channel.name + "` " + fault + " (" + player.reader.place() + ")" + details};
  }

  const Device& device_;
  const Options& options_;
  const std::string name_;
  const bool stalls_;
  std::vector<Player> players_;
  std::map<std::string, const Player*> by_name_;
  uint64_t cycle_ = 0;
  uint32_t junk_ = 1;
  bool has_begun_newest_ = false;
};

}  // namespace

Options parse(int argc, char** argv) {
  Options options;
  std::string seed = "1";
  options.program = argv[0];
  const std::map<std::string, std::string*> valued = {
      {"--seed", &seed},       {"--vectors", &options.vectors}, {"--waves", &options.waves},
      {"--log", &options.log}, {"--logged", &options.logged},   {"--rerun", &options.rerun}};
  bool good = true;
  for (int i = 1; i < argc && good; ++i) {
    const auto found = valued.find(argv[i]);
    if (found != valued.end() && i + 1 < argc) *found->second = argv[++i];
    else if (!std::strcmp(argv[i], "--progress")) options.progress = true;
    else if (!std::strcmp(argv[i], "--batches")) options.batches = options.steady = true;
    else good = options.steady = !std::strcmp(argv[i], "--steady");
  }
  char* end;
  const unsigned long long number = std::strtoull(seed.c_str(), &end, 10);
  if (!good || seed.empty() || *end || number > UINT32_MAX) {
    std::fprintf(stderr, "usage: %s [--seed 0..4294967295] [--steady] [--vectors DIR] [--waves FILE]\n"
                         "       [--log DIR [--logged CHANNEL,...]] [--rerun TEXT] [--progress] [--batches]\n", argv[0]);
    std::exit(2);
  }
  options.seed = number;
  if (options.rerun.empty()) options.rerun = options.program + " --seed " + seed;
  return options;
}

int run(const Device& device, const Options& options) {
  try {
    Pass steady(device, options, "steady", 0);
    steady.play(UINT64_MAX);
    if (device.clock.data && !options.steady) {
      const uint64_t cut = 1 + random_start(options.seed, 3) % (steady.last + 1);
      Pass(device, options, "interrupted", 1).play(cut);
      Pass(device, options, "stalled", 2).play(UINT64_MAX);
    }
    const unsigned long long beats = steady.beats, cycles = beats ? steady.last - steady.first + 1 : 0;
    std::printf("PASS %s: %llu beats in %llu cycles, seed %u\n", device.name, beats, cycles, options.seed);
    return 0;
  } catch (const Stop& stop) {
    std::printf("%s %s: %s\n", stop.status == 1 ? "FAIL" : "ERROR", device.name, stop.message.c_str());
    if (stop.status == 1) std::printf("  rerun: %s\n", options.rerun.c_str());
    return stop.status;
  }
}

}  // namespace coreloom
