// Elementary functions, from Taylor series and correctly rounded operations.

template <class T>
struct Format;

template <>
struct Format<float> {
  using Bits = unsigned;
  static constexpr int fractionBits = 23, bias = 127;
  static constexpr int expTerms = 6, logTerms = 4, asinTerms = 9;
  static constexpr float smallest = 0x1p-126f, largest = 0x1.fffffep127f;
  static constexpr float logSmallest = -87.3365f, logLargest = 88.72283f;
  // The high part of ln 2 is short enough for its multiples to be exact.
  static constexpr float ln2High = 0.693359375f, ln2Low = -2.12194440e-4f;
};

template <>
struct Format<double> {
  using Bits = u64;
  static constexpr int fractionBits = 52, bias = 1023;
  static constexpr int expTerms = 12, logTerms = 10, asinTerms = 23;
  static constexpr double smallest = 0x1p-1022, largest = 0x1.fffffffffffffp1023;
  static constexpr double logSmallest = -708.396418532264, logLargest = 709.782712893383;
  static constexpr double ln2High = 6.93147180369123816490e-1, ln2Low = 1.90821492927058770002e-10;
};

constexpr float kInfinity = __builtin_inff();
constexpr float kNaN = __builtin_nanf("");

DEVICE float mulAdd(float a, float b, float c) { return __builtin_fmaf(a, b, c); }
DEVICE double mulAdd(double a, double b, double c) { return __builtin_fma(a, b, c); }
DEVICE float absolute(float x) { return __builtin_fabsf(x); }
DEVICE double absolute(double x) { return __builtin_fabs(x); }

template <class T>
DEVICE T smaller(T a, T b) {
  return b < a ? b : a;
}
template <class T>
DEVICE T larger(T a, T b) {
  return b > a ? b : a;
}
template <class T>
DEVICE bool isFinite(T x) {
  return absolute(x) < T(kInfinity);
}

// Each series gives its coefficients from the first that is not handled apart.
struct ExpSeries {
  static constexpr double at(int k) { return k < 0 ? 1 : at(k - 1) / (k + 2); }
};
struct LogSeries {
  static constexpr double at(int k) { return 2.0 / (2 * k + 3); }
};
struct AsinSeries {
  static constexpr double at(int k) {
    return k < 0 ? 1 : at(k - 1) * ((2 * k + 1) * (2 * k + 1)) / ((2 * k + 2) * (2 * k + 3));
  }
};

template <class Series, int terms, int k = 0, class T>
DEVICE T horner(T x) {
  constexpr T coefficient = T(Series::at(k));
  if constexpr (k == terms - 1) {
    return coefficient;
  } else {
    return mulAdd(horner<Series, terms, k + 1>(x), x, coefficient);
  }
}

// exp x, or exp x − 1. Results of exp below the smallest normal number are zero.
template <class T>
DEVICE T exponential(T x, bool minusOne = false) {
  using F = Format<T>;
  using Bits = typename F::Bits;
  // Adding this leaves the nearest integer in the low bits.
  constexpr T rounder = T(Bits(3) << (F::fractionBits - 1));
  T rounded = mulAdd(x, T(1.4426950408889634), rounder), n = rounded - rounder;
  T r = mulAdd(n, -F::ln2Low, mulAdd(n, -F::ln2High, x));
  T excess = mulAdd(r * r, horner<ExpSeries, F::expTerms>(r), r);
  Bits scaled = __builtin_bit_cast(Bits, 1 + excess) + (__builtin_bit_cast(Bits, rounded) << F::fractionBits);
  T result = x <= F::logLargest ? __builtin_bit_cast(T, scaled) : x * T(kInfinity);
  result = x < F::logSmallest ? 0 : result;
  if (minusOne) result = n == 0 ? excess : result - 1;
  return result;
}

template <class T>
DEVICE T logarithm(T x) {
  using F = Format<T>;
  using Bits = typename F::Bits;
  constexpr Bits unit = Bits(1) << F::fractionBits;
  constexpr Bits one = __builtin_bit_cast(Bits, T(1)), rootHalf = __builtin_bit_cast(Bits, T(0.7071067811865476));
  // x = 2ⁿ·(1 + f), with 1 + f between √½ and √2.
  bool subnormal = x < F::smallest;
  Bits bits = __builtin_bit_cast(Bits, subnormal ? x * T(unit) : x) + (one - rootHalf);
  T n = T(int(bits >> F::fractionBits) - F::bias - (subnormal ? F::fractionBits : 0));
  T f = __builtin_bit_cast(T, (bits & (unit - 1)) + rootHalf) - 1;
  T s = f / (2 + f), halfSquare = T(0.5) * f * f;
  T tail = s * mulAdd(s * s, horner<LogSeries, F::logTerms>(s * s), halfSquare);
  T result = mulAdd(n, F::ln2High, f + (mulAdd(n, F::ln2Low, tail) - halfSquare));
  result = x <= F::largest ? result : x;
  return x < 0 ? T(kNaN) : x == 0 ? T(-kInfinity) : result;
}

// One copy for the many places outside the inner loops.
OUTLINED double logOfDouble(double x) { return logarithm(x); }

// asin x for x in [0, 1].
template <class T>
DEVICE T arcsine(T x) {
  bool reflect = x > T(0.5);
  T square = x * x;
  if (reflect) {
    square = T(0.5) * (1 - x);
    x = squareRoot(square);
  }
  T angle = mulAdd(x * square, horner<AsinSeries, Format<T>::asinTerms>(square), x);
  return reflect ? mulAdd(T(-2), angle, T(1.5707963267948966)) : angle;
}
