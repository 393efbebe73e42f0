// The shipped kernels, compiled for the CPU once for each precision.
#include "primitives.h"

namespace {
#include "kernels.cu"
}
