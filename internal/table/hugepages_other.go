//go:build !linux

package table

import "github.com/odfit/odfit/kernels"

func adviseHugePages[F kernels.Float]([]F) {}
