package bandwidth

import "testing"

func TestNarrowerLoads(t *testing.T) {
	defer func(avx512, avx2 bool) { useAVX512, useAVX2 = avx512, avx2 }(useAVX512, useAVX2)
	useAVX512 = false
	checkEveryWordIsReadOnce(t)
	useAVX2 = false
	checkEveryWordIsReadOnce(t)
}
