package calibrate

// A Target is a summary of the trips that a cost was fitted to, and how near the flows came.
type Target struct {
	Attribute string
	// Edges divide the bins. They are nil for a mean.
	Edges []float64
	// Wanted and Reached hold the trips in each bin, or the mean alone.
	Wanted, Reached []float64
}

// The attributes that carry K-factors.
const (
	// KFactorAttribute is −ln K for each pair.
	KFactorAttribute = "k_factor_cost"
	// DistrictAttribute numbers each pair's pair of districts.
	DistrictAttribute = "district_pair"
)
