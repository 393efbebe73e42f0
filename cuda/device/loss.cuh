// Sums that compare the flows with the observed trips. They run once for a
// whole balancing, so all but K itself is in double.

// The first of a sparse row's entries whose column is j or more.
DEVICE i64 firstEntry(const Problem& problem, i64 low, i64 high, i64 j) {
  while (low < high) {
    i64 middle = (low + high) >> 1;
    if (problem.columns.load(middle) < j) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

DEVICE Pack observedAt(const Problem& problem, Row row, i64 j) {
  Pack d = packOf(Real(0));
  if (problem.rowStarts) {
    i64 end = problem.rowStarts.load(row.source + 1);
    i64 entry = firstEntry(problem, problem.rowStarts.load(row.source), end, j);
    EACH_CELL(e) {
      if (within(entry, end) && problem.columns.load(entry) == j + e) d.at[e] = problem.observed.load(entry++);
    }
  } else if (problem.observed) {
    d = loadPack(problem.observed, row.source * problem.pitch + j);
  }
  return d;
}

struct Loss {
  // In the order of kernels.Loss.
  static constexpr int count = 4;
  double sums[count] = {};

  // logP is used only where d is positive.
  DEVICE void add(double p, double d, double logP) {
    double square = (p - d) * (p - d), deviance = p - d;
    if (d > 0) deviance += d * (logOfDouble(d) - logP);
    sums[0] += square;
    sums[1] += 2 * deviance;
    sums[2] += smaller(p, d);
    if (p > 0) sums[3] += d > 0 ? square / p : p;
  }
};

KERNEL(loss, kThreads, Global<Problem> described, i64 chunk, Global<double> u, Global<double> v,
       Global<double> parts) {
  Problem problem = described.load(0);
  Tile tile(problem, chunk);
  i64 j = tile.column;
  Loss loss;
  EACH_ROW(i, tile) {
    Row row = rowOf(problem, i);
    Pack k = kernelAt(problem, row, j), d = observedAt(problem, row, j), exponents = k;
    double ui = u.load(i);
    PackOf<double> vs = loadPack(v, j), p = flowsOf(k, ui, vs);
    bool underflowed[kWidth], any = false;
    EACH_CELL(e) {
      underflowed[e] = k.at[e] < Format<Real>::smallest || p.at[e] < Format<double>::smallest;
      any |= underflowed[e] && d.at[e] > 0;
    }
    if (any) exponents = exponentsAt(problem, row, j);
    EACH_CELL(e) {
      double logP = 0;
      if (d.at[e] > 0) {
        logP = underflowed[e] ? exponents.at[e] + logOfDouble(ui) + logOfDouble(vs.at[e]) : logOfDouble(p.at[e]);
      }
      loss.add(p.at[e], d.at[e], logP);
    }
  }
  storeBlockSums(parts + tileNumber(problem) * Loss::count, loss.sums);
}

constexpr int kHistogramBins = 16;

// Sums P, then D, over kHistogramBins bins from firstBin on. Each thread has
// bins of its own, because atomic additions would come in a different order on
// each run. The operation gives the attribute and the bins.
KERNEL(histogram, kThreads, Global<Problem> described, i64 chunk, Global<double> u, Global<double> v,
       Global<Operation> binning, i64 firstBin, Global<double> parts) {
  constexpr int slots = 2 * kHistogramBins;
  SHARED(double, slots* kThreads, totals);
  Problem problem = described.load(0);
  Bins bins = binning.load(0).bins;
  Tile tile(problem, chunk);
  i64 j = tile.column;
  for (int slot = 0; slot < slots; slot++) totals.store(slot * kThreads + thread(), 0);
  EACH_ROW(i, tile) {
    Row row = rowOf(problem, i);
    Pack values = programAt({binning, 1}, problem, row, j), d = observedAt(problem, row, j);
    PackOf<double> p = flowsOf(kernelAt(problem, row, j), u.load(i), loadPack(v, j));
    EACH_CELL(e) {
      int bin = binOf(bins, values.at[e]) - firstBin;
      if (bin >= 0 && within(bin, kHistogramBins)) {
        int modelled = bin * kThreads + thread(), observed = modelled + kHistogramBins * kThreads;
        totals.store(modelled, totals.load(modelled) + p.at[e]);
        totals.store(observed, totals.load(observed) + d.at[e]);
      }
    }
  }
  barrier();
  if (within(thread(), slots)) {
    double sum = 0;
    // Each thread starts at a different bank.
    for (int n = 0; n < kThreads; n++) sum += totals.load(thread() * kThreads + (thread() + n) % kThreads);
    parts.store(tileNumber(problem) * slots + thread(), sum);
  }
}
