package problem

// probe is a view of a stage through at most three coordinates, each linear in
// a few of its states and inputs. Constraints work in those coordinates, so a
// site of many obstacles meets the full covariance and Hessian only once.
type probe struct {
	size    int
	entries []probeEntry

	cov       [3][3]float64
	slope     [3]float64
	curvature [3][3]float64
	touched   bool // there is a slope or a curvature to hand on
}

// probeEntry says that a coordinate changes by weight with one state or input.
type probeEntry struct {
	coordinate, index int
	weight            float64
}

func newProbe(width int) probe { return probe{entries: make([]probeEntry, 0, 2*width+4)} }

// begin starts a probe of size coordinates. Calls of link and one of measure follow.
func (p *probe) begin(size int) { p.size, p.entries = size, p.entries[:0] }

func (p *probe) link(coordinate, index int, weight float64) {
	if weight != 0 {
		p.entries = append(p.entries, probeEntry{coordinate, index, weight})
	}
}

// measure finds the covariance of the coordinates.
func (p *probe) measure(s *Stage) {
	p.cov = [3][3]float64{}
	if s.Cov == nil {
		return
	}
	for i, a := range p.entries {
		p.cov[a.coordinate][a.coordinate] += a.weight * a.weight * s.covariance(a.index, a.index)
		for _, b := range p.entries[:i] {
			c := a.weight * b.weight * s.covariance(a.index, b.index)
			p.cov[a.coordinate][b.coordinate] += c
			p.cov[b.coordinate][a.coordinate] += c
		}
	}
}

// end hands the slope and the curvature on to the states and inputs.
func (p *probe) end(dst *Expansion) {
	if !p.touched {
		return
	}
	for _, a := range p.entries {
		dst.addSlope(a.index, a.weight*p.slope[a.coordinate])
		for _, b := range p.entries {
			dst.addCurvature(a.index, b.index, a.weight*b.weight*p.curvature[a.coordinate][b.coordinate])
		}
	}
	p.slope, p.curvature, p.touched = [3]float64{}, [3][3]float64{}, false
}
