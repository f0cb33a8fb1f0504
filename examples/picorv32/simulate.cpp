// Clocks the Verilated system until its firmware ends, and exits as the firmware did.
#include <cstdio>
#include <memory>

#include "Vsystem.h"

int main() {
  const long most_clocks = 20000000;
  const auto system = std::make_unique<Vsystem>();
  for (long clock = 0; clock < most_clocks; ++clock) {
    system->rst = clock < 4;
    for (const bool level : {false, true}) {
      system->clk = level;
      system->eval();
    }
    if (system->rst) continue;
    if (system->stopped) {
      std::printf("ended after %ld clocks\n", clock);
      return system->failed;
    }
    if (system->trap) break;
  }
  std::fputs(system->trap ? "the processor trapped\n" : "the firmware did not end\n", stderr);
  return 1;
}
