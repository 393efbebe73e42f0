// Emulated device memory. A device address is an allocation's number and an
// offset into it, so a check is one comparison and the host cannot follow one.
#pragma once

#include <cstddef>
#include <cstdint>

namespace emulator {

constexpr int kOffsetBits = 40;
constexpr uint64_t kOffsetMask = (uint64_t(1) << kOffsetBits) - 1;
constexpr size_t kAllocations = 1 << 16;

// Fresh memory is full of this word. It is a NaN as a float and as the top of a
// double. Kernels treat NaN as a closed cell, so reading it has to be a fault.
constexpr uint32_t kPoison = 0xFFF5A5A5;

struct Allocation {
  char* bytes;
  uint64_t size;
  int device;
};

extern Allocation allocations[kAllocations];

// Returns null unless the whole range lies in one live allocation of the device.
inline char* resolve(int device, uint64_t address, uint64_t size) {
  uint64_t number = address >> kOffsetBits, offset = address & kOffsetMask;
  if (number >= kAllocations) return nullptr;
  const Allocation& allocation = allocations[number];
  return offset + size <= allocation.size && allocation.device == device ? allocation.bytes + offset : nullptr;
}

// Returns zero if the host has no room.
uint64_t allocate(int device, uint64_t size);
// Returns the size freed, or zero unless address starts an allocation of the device.
uint64_t release(int device, uint64_t address);
void releaseAll(int device);

}  // namespace emulator
