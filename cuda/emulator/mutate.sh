#!/bin/bash
# Removes each barrier and each bounds guard from a copy of the kernels, one at a
# time, and fails if the tests still pass. `make cuda-mutations` runs it.
#
# usage: mutate.sh TEST_BINARY WORK_FOLDER [PATTERN]
# PATTERN picks the places, which are named FILE:LINE:CALL:OCCURRENCE.
set -euo pipefail
tests=$1 work=$2 pattern=${3:-.}

places=$(cd cuda/device && grep -noE 'barrier\(\);|within\(' -- *.cuh | grep -vE '^(nvptx|layout).cuh' |
	cat - <(grep -Hn 'endRow(within(' layout.cuh | cut -d: -f1,2 | sed 's/$/:within/') |
	sed 's/(.*//' | awk '{ print $0 ":" ++seen[$0] }' | grep -E "$pattern")

survivors=0
for place in $places; do
	IFS=: read -r file line call occurrence <<<"$place"
	rm -rf "$work" && mkdir -p "$work" && cp -r cuda/device "$work/device"
	if [ "$call" = barrier ]; then
		sed -i "${line}s/barrier();//" "$work/device/$file"
	else
		sed -i "${line}s/within(/[](i64, i64) { return true; }(/$occurrence" "$work/device/$file"
	fi
	"${MAKE:-make}" -s emulator DEVICE_DIR="$work/device" EMULATOR_DIR="$work" KERNEL_FLAGS=-Og >/dev/null

	run() { (cd cuda && LD_LIBRARY_PATH=$work ODFIT_REQUIRE_GPU=1 "$tests" -test.failfast "$@" >"$work/log" 2>&1); }
	if run -test.run Conformance && run -test.skip 'Conformance|Expected|Calibration'; then
		echo "$place: SURVIVED"
		survivors=$((survivors + 1))
	else
		failed=$(sed -n '/^--- FAIL/{s/--- FAIL: \([^ ]*\).*/\1/p;q}' "$work/log")
		fault=$(sed -n '/emulated GPU: /{s/.*emulated GPU: \([^,]*\),.*thread [0-9]*:/\1:/p;q}' "$work/log")
		echo "$place: ${failed:?the tests did not run: see $work/log} fails (${fault:-a wrong result})"
	fi
done
echo "$(wc -w <<<"$places") removed, $survivors survived"
[ "$survivors" = 0 ]
