package city

import (
	"math"
	"math/rand/v2"
	"runtime"
	"sync"

	"github.com/odfit/odfit/kernels"
)

// skims returns the times and road distances. Times are not scaled distances:
// long trips are faster, centres are congested, a river has few bridges, a
// railway runs east to west, and every pair has its own luck.
func skims[F kernels.Float](c *City, straight *kernels.Distances) []*kernels.Attribute {
	n := c.spec.Zones
	times, distances := kernels.NewDense[F](n, n), kernels.NewDense[F](n, n)
	var group sync.WaitGroup
	workers := runtime.GOMAXPROCS(0)
	for worker := range workers {
		group.Go(func() {
			row := make([]float64, n)
			for i := worker; i < n; i += workers {
				random := rand.New(rand.NewPCG(c.spec.Seed, uint64(i)+2))
				straight.Row(row, i)
				for j, crowFlies := range row {
					minutes, km := c.journey(i, j, crowFlies, random)
					times.Values[i*n+j], distances.Values[i*n+j] = F(math.Round(100*minutes)/100), F(math.Ceil(1000*km)/1000)
				}
			}
		})
	}
	group.Wait()
	return []*kernels.Attribute{{Name: "time", Values: times}, {Name: "dist", Values: distances}}
}

func (c *City) journey(i, j int, crowFlies float64, random *rand.Rand) (minutes, km float64) {
	km = 0.05 + crowFlies*(1.15+0.25*random.Float64())
	congestion := c.density[i] + c.density[j]
	minutes = 2 + 3*congestion
	if riverX := 0.15 * c.radius; (c.X[i] < riverX) != (c.X[j] < riverX) {
		km, minutes = km+0.8, minutes+4
	}
	kmPerHour := (20 + 45*km/(km+12)) / (1 + 0.5*congestion)
	if corridor := 0.12 * c.radius; math.Abs(c.Y[i]) < corridor && math.Abs(c.Y[j]) < corridor {
		kmPerHour *= 1.6
	}
	return minutes + 60*km/kmPerHour*(0.8+0.4*random.Float64()), km
}
