# Sweeps on what plain `go test` lacks. Both targets fail, and do not skip, if that is missing.
.PHONY: test-devices test-slurm

# Two emulated GPUs, also with one failing.
test-devices: $(EMULATOR_LIB)
	ODFIT_EMULATOR_DIR=$(EMULATOR_DIR) $(GO) test -count=1 -v -run Emulated ./cmd/odfit

# A one-node Slurm of its own. It needs Debian's slurmctld, slurmd, slurm-client and munge, and a C compiler.
test-slurm:
	ODFIT_START_SLURM=1 $(GO) test -count=1 -v -timeout 5m -run RealSlurm ./cmd/odfit
