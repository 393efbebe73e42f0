// The ODFIT_EMULATOR_* variables, which docs/gpu.md lists.
#pragma once

#include <cstdint>
#include <vector>

#include "scheduler.h"

namespace emulator {

struct Settings {
  int64_t devices, memory, driver;
  // For each device; the last value stands for the rest.
  std::vector<int64_t> capabilities;
  int64_t prohibitedDevice;
  int64_t failingDevice, launchesBeforeFailure;
  Order order;
};

// Ends the process if a variable is malformed, so that no test passes by a typing mistake.
Settings readSettings();

}  // namespace emulator
