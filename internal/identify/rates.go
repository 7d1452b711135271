package identify

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"flightctl/internal/mavlink/tlog"
)

// The parameters of the rate loop: a pure delay, then a first-order lag.
const (
	logLag = iota
	delay
	logRateNoise
)

const (
	maxCommandGap = 0.13 // s; less frequent commands say nothing of so short a lag
	history       = 0.8  // s of commands before a measurement
	maxRates      = 30_000
	minRates      = 100
)

// rateRecord is commands, each held until the next, and the rates that followed.
type rateRecord struct {
	commands tlog.Series[r3.Vec]
	measured tlog.Series[r3.Vec]
	// sent says that the commands are a companion's, so that the delay includes the link.
	sent bool
}

// recordRates returns nil if the log has too few commands.
func recordRates(f *tlog.Flight) *rateRecord {
	// A sample of a target that moves smoothly stands for the time on both its sides.
	centred := tlog.Series[r3.Vec]{Times: slices.Clone(f.TargetRates.Times), Values: f.TargetRates.Values}
	for i := 1; i < len(centred.Times); i++ {
		centred.Times[i] -= min(f.TargetRates.Times[i]-f.TargetRates.Times[i-1], maxCommandGap) / 2
	}
	for _, r := range []*rateRecord{{commands: f.SentRates, sent: true}, {commands: centred}} {
		for i, time := range f.Pose.Times {
			if len(r.measured.Times) < maxRates && widestGap(r.commands.Times, time-history, time) < maxCommandGap && isAirborne(f, time) {
				r.measured.Times, r.measured.Values = append(r.measured.Times, time), append(r.measured.Values, f.Pose.Values[i].Rates)
			}
		}
		if len(r.measured.Times) >= minRates {
			return r
		}
	}
	return nil
}

// fit fits the rates about some axes, which share their lag.
func (r *rateRecord) fit(lag, delayed prior, axes ...r3.Vec) *fit {
	times, commands := r.commands.Times, r.commands.Values
	reached := make([]r3.Vec, len(times)) // the response as each command begins
	const blockSeconds = 2
	perSecond := 1 / (r.measured.Times[1] - r.measured.Times[0])
	p := &problem{
		priors: []prior{logLag: lag, delay: delayed, logRateNoise: {math.Log(0.05), 2}},
		count:  len(axes) * len(r.measured.Times), block: len(axes) * max(10, int(blockSeconds*perSecond)),
	}
	p.predict = func(p, misses, variances []float64) {
		lag, variance := math.Exp(p[logLag]), math.Exp(2*p[logRateNoise])+1e-8
		respond := func(i int, time float64) r3.Vec {
			return mix(commands[i], reached[i], math.Exp(min(0, times[i]-time)/lag))
		}
		for i := 1; i < len(times); i++ {
			reached[i] = respond(i-1, times[i])
		}
		for n, time := range r.measured.Times {
			i, _ := locate(times, time-p[delay])
			miss := r3.Sub(r.measured.Values[n], respond(i, time-p[delay]))
			for a, axis := range axes {
				misses[n*len(axes)+a], variances[n*len(axes)+a] = r3.Dot(miss, axis), variance
			}
		}
	}
	return p.solve(p.means())
}

// explains reports whether the commands account for most of the motion about the axes.
func (r *rateRecord) explains(f *fit, axes ...r3.Vec) bool {
	if f == nil {
		return false
	}
	motion, missed := 0.0, 0.0
	for n, rates := range r.measured.Values {
		for a, axis := range axes {
			motion += math.Pow(r3.Dot(rates, axis), 2)
			missed += math.Pow(f.misses[n*len(axes)+a], 2)
		}
	}
	return missed < motion/4
}
