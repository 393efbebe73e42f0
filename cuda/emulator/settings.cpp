#include "settings.h"

#include <cstdio>
#include <cstdlib>
#include <string>

namespace emulator {
namespace {

std::string variable(const std::string& name) {
  const char* value = std::getenv(("ODFIT_EMULATOR_" + name).c_str());
  return value ? value : "";
}

[[noreturn]] void reject(const std::string& name) {
  std::fprintf(stderr, "emulated GPU: ODFIT_EMULATOR_%s=%s is not valid\n", name.c_str(), variable(name).c_str());
  std::exit(2);
}

// Whole numbers with a separator between them. A count of zero allows any number.
std::vector<int64_t> numbers(const std::string& name, char separator, size_t count, std::vector<int64_t> fallback) {
  std::string text = variable(name);
  if (text.empty()) return fallback;
  std::vector<int64_t> values;
  char* end;
  for (const char* next = text.c_str();; next = end + 1) {
    values.push_back(std::strtoll(next, &end, 10));
    if (end == next || values.back() < 0) reject(name);
    if (*end != separator) break;
  }
  if (*end != '\0' || (count != 0 && values.size() != count)) reject(name);
  return values;
}

int64_t number(const std::string& name, int64_t fallback) { return numbers(name, ',', 1, {fallback})[0]; }

Order order() {
  std::string name = variable("ORDER");
  if (name == "forward") return Order::forward;
  if (name == "reverse") return Order::reverse;
  if (name != "random" && !name.empty()) reject("ORDER");
  return Order::random;
}

}  // namespace

Settings readSettings() {
  std::vector<int64_t> failure = numbers("FAIL", ':', 2, {-1, 0});
  return {number("DEVICES", 1),
          number("MEMORY", int64_t(4) << 30),
          number("DRIVER", CUDA_VERSION),
          numbers("CAPABILITY", ',', 0, {80}),
          number("PROHIBITED", -1),
          failure[0],
          failure[1],
          order()};
}

}  // namespace emulator
