package limits

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/odfit/odfit/kernels"
)

func TestCheckMatrix(t *testing.T) {
	for _, shape := range [][2]int{{0, 0}, {500, 500}, {MaxZones, 1}} {
		if err := CheckMatrix(shape[0], shape[1], 8); err != nil {
			t.Error(err)
		}
	}
	for shape, want := range map[[2]int]string{
		{-1, 5}:                    "cannot have the shape",
		{1, MaxZones + 1}:          "limit of 1000000 zones",
		{math.MaxInt, math.MaxInt}: "limit of 1000000 zones",
	} {
		if err := CheckMatrix(shape[0], shape[1], 8); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %q", shape, err, want)
		}
	}
	var shortage *kernels.MemoryError
	if err := CheckMatrix(MaxZones, MaxZones, 8000); !errors.As(err, &shortage) || shortage.Need != 8e15 {
		t.Errorf("8 petabytes: %v", err)
	}
}
