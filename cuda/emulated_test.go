//go:build linux && amd64 && !nocuda

package cuda

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/ebitengine/purego"
)

// emulated opens the first GPU, which must be an emulated one.
func emulated(t *testing.T) *Backend {
	t.Helper()
	b := newBackend(t)
	if !strings.Contains(b.Device().Name, "emulated") {
		t.Skip("this test needs the emulator, and the GPU is real")
	}
	return b
}

// counter reads one of the emulator's counters for the first device.
func counter(t *testing.T, name string) int {
	t.Helper()
	library, err := purego.Dlopen("libcuda.so.1", purego.RTLD_NOW)
	must(t, err)
	var read func(device int32, name string) int64
	purego.RegisterLibFunc(&read, library, "odfitEmulatorCount")
	count := int(read(0, name))
	if count < 0 {
		t.Fatalf("the emulator has no counter %q", name)
	}
	return count
}

const childMark = "ODFIT_TEST_CHILD"

func inChild() bool { return os.Getenv(childMark) != "" }

// rerun runs the current test in a new process with more variables, because a
// driver is loaded and configured once in a process.
func rerun(t *testing.T, variables ...string) (output string, err error) {
	t.Helper()
	emulated(t)
	command := exec.Command(os.Args[0], "-test.v", "-test.run=^"+strings.ReplaceAll(t.Name(), "/", "$/^")+"$")
	command.Env = append(append(os.Environ(), childMark+"=1"), variables...)
	text, err := command.CombinedOutput()
	return string(text), err
}

// under runs test in a process that has the given variables, and returns what it printed.
func under(t *testing.T, variables string, test func()) string {
	t.Helper()
	if inChild() {
		test()
		return ""
	}
	output, err := rerun(t, strings.Fields(variables)...)
	if err != nil || !strings.Contains(output, "--- PASS: "+t.Name()) {
		t.Fatalf("with %s: %v\n%s", variables, err, output)
	}
	return output
}
