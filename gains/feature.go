package gains

import "strconv"

// Feature is a nonlinear entry of the basis.
type Feature interface {
	// Name is how a table refers to the feature.
	Name() string
	// Value is the feature at the state x. It must not allocate or keep x,
	// and may be called from several goroutines.
	Value(x []float64) float64
}

// ObstacleSumName is the name of an agent's obstacle-aware feature: the sum,
// over the round obstacles, of the squared distance to the centre less the
// squared radius.
func ObstacleSumName(agent, agents int) string {
	if agents == 1 {
		return "obstacle_sum"
	}
	return "obstacle_sum_" + strconv.Itoa(agent+1)
}

// obstacleSum keeps the sum as one paraboloid, so that its cost does not grow
// with the number of obstacles.
type obstacleSum struct {
	name     string
	east     int // the index of the agent's first state
	count    float64
	centroid Point
	offset   float64
}

func newObstacleSum(name string, east int, site *Site) *obstacleSum {
	s := &obstacleSum{name: name, east: east}
	for _, c := range site.Circles {
		if !c.KeepIn {
			s.count++
			s.centroid[0] += (c.Center[0] - s.centroid[0]) / s.count
			s.centroid[1] += (c.Center[1] - s.centroid[1]) / s.count
		}
	}
	for _, c := range site.Circles {
		if !c.KeepIn {
			s.offset += squaredDistance(c.Center, s.centroid) - c.Radius*c.Radius
		}
	}
	return s
}

func (s *obstacleSum) Name() string { return s.name }

func (s *obstacleSum) Value(x []float64) float64 {
	return s.count*squaredDistance(Point{x[s.east], x[s.east+1]}, s.centroid) + s.offset
}
