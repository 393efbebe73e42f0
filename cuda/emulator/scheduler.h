// Runs a grid: one block at a time, with a fiber for each thread.
#pragma once

#include <cuda.h>

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

namespace emulator {

constexpr int kMaxThreads = 1024;

// The order of blocks in a grid, of warps in a block and of lanes in a warp.
enum class Order { forward, reverse, random };

// A kernel that is compiled into the emulator.
struct Kernel {
  std::string name;
  int maxThreads;
  std::vector<size_t> argumentSizes;
  std::function<void(const uint64_t*)> run;
};

std::vector<Kernel>& kernels();

struct Launch {
  const Kernel* kernel;
  const uint64_t* arguments;
  int device;
  unsigned grid[3];
  int threads;
  Order order;
};

// Returns the first fault, which it describes on standard error. Not reentrant.
CUresult run(const Launch& launch);

// Where the running thread is.
struct Position {
  int device, thread, threads;
  unsigned block[3];
  // The epoch rises at each barrier and each block. Two threads race if they
  // touch the same shared element in one epoch and one of them writes.
  uint64_t epoch, blockEpoch;
};

extern Position position;

// The calls of a running thread. A site is a line of the kernels' source.
bool waitAtBarrier(bool vote, int site);
uint64_t exchange(uint64_t value, int mask);
[[noreturn]] void fault(CUresult result, const char* what);

}  // namespace emulator
