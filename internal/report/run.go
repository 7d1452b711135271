package report

import (
	"math"
	"slices"

	"flightctl/gains"
	"flightctl/internal/campaign"
	"flightctl/internal/figure"
)

// run is one flight or drive, of one vehicle or of a team.
type run struct {
	name    string
	verdict string
	passed  bool
	result  *campaign.Flight // nil for a log
	tracks  []track
	logs    []*record // empty for the runs that are not charted
	events  []campaign.Event
	charted bool
}

// track is the path of one agent, counted from 0.
type track struct {
	agent  int
	points campaign.Track
}

// margin is how many seconds before and after the table are kept. A service
// may have logged for hours before its flight.
const margin = 60

func (t track) column(i int) []float64 {
	return sample(t.points, func(p [4]float64) float64 { return p[i] })
}

// thinned keeps about count points, evenly spaced, and both ends.
func (t track) thinned(count int) campaign.Track {
	return sample(spaced(len(t.points), count), func(i int) [4]float64 { return t.points[i] })
}

// at is the position at a time, held at the ends.
func (t track) at(seconds float64) gains.Point {
	i, _ := slices.BinarySearchFunc(t.points, seconds, func(p [4]float64, s float64) int {
		if p[0] < s {
			return -1
		}
		return 1
	})
	if i == 0 || i == len(t.points) {
		return ground(t.points[max(i-1, 0)])
	}
	from, to := t.points[i-1], t.points[i]
	share := (seconds - from[0]) / (to[0] - from[0])
	return gains.Point{from[1] + share*(to[1]-from[1]), from[2] + share*(to[2]-from[2])}
}

func ground(p [4]float64) gains.Point { return gains.Point{p[1], p[2]} }

// addTrack keeps the points that can be drawn and that lie near the table in time.
func (n *run) addTrack(agent int, points campaign.Track, window figure.Range) {
	points = slices.DeleteFunc(points, func(p [4]float64) bool {
		return p[0] < window.Min || p[0] > window.Max || slices.ContainsFunc(p[:], func(v float64) bool { return !figure.Drawable(v) })
	})
	if len(points) > 0 {
		n.tracks = append(n.tracks, track{agent, points})
	}
}

// span is the time that the run covers.
func (n *run) span() figure.Range {
	span := figure.Empty()
	for _, t := range n.tracks {
		span.Include(t.points[0][0], t.points[len(t.points)-1][0])
	}
	return span
}

func sample[From, To any](from []From, f func(From) To) []To {
	to := make([]To, len(from))
	for i, v := range from {
		to[i] = f(v)
	}
	return to
}

// spaced lists at most count indices below length, from the first to the last.
func spaced(length, count int) []int {
	indices := make([]int, min(length, count))
	for i := range indices {
		indices[i] = int(math.Round(float64(i) * float64(length-1) / float64(max(len(indices)-1, 1))))
	}
	return indices
}

// envelope thins a series to at most two points in each of so many stretches:
// its least and its greatest. So a spike of one tick still shows.
func envelope(x, y []float64, stretches int) (keptX, keptY []float64) {
	if len(y) <= 2*stretches {
		return x, y
	}
	edges := spaced(len(y)+1, stretches+1)
	for s := range stretches {
		low, high := edges[s], edges[s]
		for i := edges[s]; i < edges[s+1]; i++ {
			if y[i] < y[low] || math.IsNaN(y[low]) {
				low = i
			}
			if y[i] > y[high] || math.IsNaN(y[high]) {
				high = i
			}
		}
		for _, i := range slices.Compact([]int{min(low, high), max(low, high)}) {
			keptX, keptY = append(keptX, x[i]), append(keptY, y[i])
		}
	}
	return keptX, keptY
}

// known is the values that are numbers, in rising order.
func known(values []float64) []float64 {
	values = slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return !figure.Drawable(v) })
	slices.Sort(values)
	return values
}

// quantile is by nearest rank, and NaN if no value is known.
func quantile(values []float64, share float64) float64 {
	if values = known(values); len(values) == 0 {
		return math.NaN()
	}
	return values[max(int(math.Ceil(share*float64(len(values))))-1, 0)]
}

func rootMeanSquare(values []float64) float64 {
	sum, numbers := 0.0, known(values)
	for _, v := range numbers {
		sum += v * v
	}
	return math.Sqrt(sum / float64(len(numbers)))
}
