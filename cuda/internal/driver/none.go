//go:build nocuda || (!gorgonia && !((linux || windows) && (amd64 || arm64)))

package driver

import (
	"fmt"
	"runtime"
)

// Open reports that this build has no binding.
func Open() (Driver, error) {
	return nil, fmt.Errorf("this %s/%s build has no support for the NVIDIA driver", runtime.GOOS, runtime.GOARCH)
}
