package cuda

import (
	"os"
	"testing"

	"github.com/odfit/odfit/kernels"
	"github.com/odfit/odfit/kernels/conformance"
)

// newBackend opens the first GPU, real or emulated. Without one it skips the
// test, unless the make targets have said that there must be one.
func newBackend(t testing.TB) *Backend {
	t.Helper()
	b, err := New(0)
	if err != nil && os.Getenv("ODFIT_REQUIRE_GPU") == "" {
		t.Skipf("%v; make test-cuda runs this on an emulated GPU", err)
	}
	must(t, err)
	t.Cleanup(func() { must(t, b.Close()) })
	return b
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

var _ kernels.Batcher = (*workspace)(nil)

func TestConformance(t *testing.T) { conformance.Run(t, newBackend(t)) }
