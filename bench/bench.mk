# Benchmarks. docs/benchmarks.md describes each target.
BENCH_FLAGS ?= --count 6
BENCH_RESULTS := $(BUILD)/bench.txt
BENCHSTAT_VERSION := v0.0.0-20260908200009-22c9c6c9d4da
BENCHSTAT := $(BUILD)/benchstat-$(BENCHSTAT_VERSION)/benchstat

ROWS ?=
PEERS_FLAGS ?=
PEERS_RESULTS := $(BUILD)/peers
PEERS_VENV := $(BUILD)/peers-venv
PEERS_PYTHON := $(PEERS_VENV)/bin/python
VERSUS = $(BUILD)/versus -out $(PEERS_RESULTS) -rows '$(ROWS)' $(PEERS_FLAGS)

.PHONY: bench bench-compare bench-peers bench-odfit bench-chart test-peers versus

# The results replace the last ones only if every check passes.
bench: odfit
	bash -o pipefail -c '"$$@" | tee $(BENCH_RESULTS).partial' bash $(BUILD)/odfit bench $(BENCH_FLAGS)
	mv $(BENCH_RESULTS).partial $(BENCH_RESULTS)

bench-compare: bench $(BENCHSTAT)
	$(BENCHSTAT) -col /backend $(BENCH_RESULTS)

$(BENCHSTAT):
	GOBIN=$(@D) $(GO) install golang.org/x/perf/cmd/benchstat@$(BENCHSTAT_VERSION)

$(PEERS_VENV)/ready: bench/peers/requirements.txt
	python3 -m venv $(PEERS_VENV)
	$(PEERS_PYTHON) -m pip install --quiet --no-compile --requirement $<
	touch $@

versus:
	CGO_ENABLED=0 $(GO) build -o $(BUILD)/versus ./bench/versus

# Fails, after writing its results, if a target is missed.
bench-peers: versus $(PEERS_VENV)/ready
	$(VERSUS) -python $(PEERS_PYTHON)

# odfit's side alone, for tuning.
bench-odfit: versus
	$(VERSUS)

bench-chart:
	@test -f $(PEERS_RESULTS)/speed.svg || { echo "run make bench-peers first" >&2; exit 1; }
	mkdir -p docs/images
	cp $(PEERS_RESULTS)/speed.svg docs/images/speed.svg

# Checks on small cities that every peer still runs, and agrees with odfit.
test-peers: $(PEERS_VENV)/ready
	@test -n "$$ODFIT_DATA" || { echo "set ODFIT_DATA to the folder of the public data" >&2; exit 1; }
	ODFIT_PEERS_PYTHON=$(PEERS_PYTHON) $(GO) test -count=1 -v -run Peers ./bench/versus
