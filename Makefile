# Tools are installed under build/, at the versions pinned here and in the included files.
BUILD := $(CURDIR)/build
GO ?= go
VENV := $(BUILD)/venv
PYTHON := $(VENV)/bin/python

.PHONY: odfit
odfit:
	CGO_ENABLED=0 $(GO) build -trimpath -o $(BUILD)/odfit ./cmd/odfit

-include cuda/cuda.mk bench/bench.mk internal/formats.mk internal/sweep/slurm.mk
