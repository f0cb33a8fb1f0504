// The interface between a design's testbench top and the harness that all designs share.
#ifndef CORELOOM_HARNESS_H
#define CORELOOM_HARNESS_H

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

namespace coreloom {

// A port of the Verilated model. Verilator stores it in 1, 2, 4 or 8 bytes, or in 32-bit words.
struct Pin {
  void* data = nullptr;
  unsigned bytes = 0;

  Pin() = default;
  template <class T>
  Pin(T* port) : data(port), bytes(sizeof(T)) {}
};

// A field of a channel: `width` bits of a port, from bit `low` up.
struct Field {
  const char* name;
  Pin pin;
  unsigned low, width;
};

// A stream, or plain ports that move together. Plain ports have no valid, ready or cancel.
struct Channel {
  const char* name;
  bool input;
  Pin valid, ready, cancel;
  std::vector<Field> fields;
  // A plain output behind a bus: ready asks for a sample, and valid brings it.
  bool sampled = false;
};

struct Options {
  uint32_t seed = 1;
  bool steady = false, progress = false;
  // The vectors come on standard input, while they are still being written.
  bool batches = false;
  std::string program, vectors = "vectors", log, logged, waves, rerun;
};

struct Device {
  const char* name;
  // The most clocks that may pass without a beat.
  uint64_t patience;
  // Both are empty for a design without a clock.
  Pin clock, reset;
  bool reset_low;
  std::vector<Channel> channels;
  std::function<void()> eval;
};

// Exits with status 2 on an argument that it does not know.
Options parse(int argc, char** argv);

// Plays the vectors and prints the verdict. Returns the exit status.
int run(const Device& device, const Options& options);

}  // namespace coreloom

#endif
