#include "scheduler.h"

#include <sys/mman.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <numeric>
#include <random>

#include "fiber.h"

namespace emulator {

Position position;

std::vector<Kernel>& kernels() {
  static std::vector<Kernel> all;
  return all;
}

namespace {

constexpr int kLanes = 32;

enum class State { atShuffle, atBarrier, exited };

struct Fiber {
  Context context;
  State state;
  // The barrier's line, or the shuffle's mask.
  int site;
  uint64_t sent, received;
};

Fiber fibers[kMaxThreads];
Context scheduler;
const Launch* current;
CUresult outcome;

char* stackTop(int thread) {
  constexpr size_t size = 64 << 10, page = 4 << 10;
  static char* stacks = [] {
    void* mapped = mmap(nullptr, size * kMaxThreads, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (mapped == MAP_FAILED) std::abort();
    for (int n = 0; n < kMaxThreads; n++) mprotect(static_cast<char*>(mapped) + n * size, page, PROT_NONE);
    return static_cast<char*>(mapped);
  }();
  // The stagger keeps the stacks out of each other's cache sets.
  return stacks + (thread + 1) * size - thread % 128 * 320;
}

__attribute__((always_inline)) inline uint64_t suspend(State state, int site, uint64_t sent) {
  Fiber& fiber = fibers[position.thread];
  fiber.state = state;
  fiber.site = site;
  fiber.sent = sent;
  switchContext(&fiber.context, &scheduler);
  return fiber.received;
}

void threadMain() {
  current->kernel->run(current->arguments);
  suspend(State::exited, 0, 0);
}

void report(CUresult result, const char* what) {
  outcome = result;
  std::fprintf(stderr, "emulated GPU: %s, block (%u, %u, %u), thread %d: %s\n", current->kernel->name.c_str(),
               position.block[0], position.block[1], position.block[2], position.thread, what);
}

std::vector<int> ordering(int count) {
  static std::minstd_rand generator;
  std::vector<int> order(count);
  std::iota(order.begin(), order.end(), 0);
  if (current->order == Order::reverse) std::reverse(order.begin(), order.end());
  if (current->order == Order::random) std::shuffle(order.begin(), order.end(), generator);
  return order;
}

bool allWaitAlike(const Fiber* first, int count) {
  return std::all_of(first, first + count, [&](auto& f) { return f.state == first->state && f.site == first->site; });
}

// Runs a warp to its next barrier or its end, as far ahead of the others as it can get.
bool runWarp(int warp, const std::vector<int>& laneOrder) {
  Fiber* lanes = fibers + warp * kLanes;
  while (true) {
    for (int lane : laneOrder) {
      position.thread = warp * kLanes + lane;
      switchContext(&scheduler, &lanes[lane].context);
      if (outcome != CUDA_SUCCESS) return false;
    }
    if (!allWaitAlike(lanes, kLanes)) {
      report(CUDA_ERROR_ILLEGAL_INSTRUCTION, "only part of a warp reached a shuffle or a barrier");
      return false;
    }
    if (lanes->state != State::atShuffle) return true;
    for (int lane = 0; lane < kLanes; lane++) lanes[lane].received = lanes[(lane ^ lanes->site) % kLanes].sent;
  }
}

bool runBlock(const std::vector<int>& warpOrder, const std::vector<int>& laneOrder) {
  int threads = position.threads;
  for (int t = 0; t < threads; t++) fibers[t].context = startContext(stackTop(t), threadMain);
  position.blockEpoch = ++position.epoch;
  while (true) {
    for (int warp : warpOrder) {
      if (!runWarp(warp, laneOrder)) return false;
    }
    if (!allWaitAlike(fibers, threads)) {
      report(CUDA_ERROR_ILLEGAL_INSTRUCTION, "only part of a block reached a barrier");
      return false;
    }
    if (fibers->state == State::exited) return true;
    bool any = std::any_of(fibers, fibers + threads, [](auto& f) { return f.sent != 0; });
    for (int t = 0; t < threads; t++) fibers[t].received = any;
    position.epoch++;
  }
}

}  // namespace

CUresult run(const Launch& launch) {
  current = &launch;
  outcome = CUDA_SUCCESS;
  position.device = launch.device;
  position.threads = launch.threads;
  std::vector<int> warpOrder = ordering(launch.threads / kLanes), laneOrder = ordering(kLanes);
  for (unsigned block : ordering(launch.grid[0] * launch.grid[1] * launch.grid[2])) {
    for (int axis = 0; axis < 3; axis++) {
      position.block[axis] = block % launch.grid[axis];
      block /= launch.grid[axis];
    }
    if (!runBlock(warpOrder, laneOrder)) break;
  }
  return outcome;
}

bool waitAtBarrier(bool vote, int site) { return suspend(State::atBarrier, site, vote); }

uint64_t exchange(uint64_t value, int mask) { return suspend(State::atShuffle, mask, value); }

void fault(CUresult result, const char* what) {
  report(result, what);
  suspend(State::exited, 0, 0);
  std::abort();  // a thread that faulted is never resumed
}

}  // namespace emulator
