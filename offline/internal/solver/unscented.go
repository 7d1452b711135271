package solver

import (
	"math"

	"flightctl/internal/kernel"
)

// unscented is the E-step of upiic. One forward pass sends sigma points of each
// state-input pair through the dynamics, and one smoothing pass follows. It is
// the unscented Rauch-Tung-Striebel smoother in its regression form: the points
// give a linear model with extra noise, and the chain solves that exactly.
type unscented struct {
	*chain
	root   *kernel.Matrix // the Cholesky factor of one agent's pair
	point  []float64
	images *kernel.Matrix // where the points go: the centre, then two for each column of root
	slope  []float64
}

// sigmaSpread is how many deviations out the points lie. It matches a Gaussian's fourth moment.
var sigmaSpread = math.Sqrt(3)

func newUnscented(e *em) smoother {
	n, _ := e.problem.Size()
	states, inputs := e.problem.Model.Size()
	pair := states + inputs
	u := &unscented{
		chain: newChain(e), root: kernel.New(pair, pair), point: make([]float64, pair),
		images: kernel.New(2*pair+1, states), slope: make([]float64, pair),
	}
	noises := kernel.Series(e.problem.Steps, n, n)
	for t := range noises {
		u.links[t+1].noise = &noises[t]
	}
	return u
}

func (u *unscented) smooth() (expectedCost float64, fitted, ok bool) {
	u.follow()
	for t := range u.problem.Steps {
		noise := u.links[t+1].noise
		noise.Zero()
		for i, variance := range u.problem.Noise {
			noise.Set(i, i, variance)
		}
		for agent := range u.problem.Agents {
			u.factorPair(t, agent)
			u.sendPoints(t, agent)
			u.regress(t, agent)
		}
	}
	if !u.eliminate() {
		return 0, false, false
	}
	return u.substitute(), false, true
}

// factorPair factors the closed loop's covariance of one agent's state and input.
func (u *unscented) factorPair(t, agent int) {
	r := u.current
	n, m := u.problem.Model.Size()
	for i := range n {
		copy(u.root.Row(i), r.Cov[t].Row(agent*n + i)[agent*n:][:n])
	}
	for p := range m {
		cross, row := r.cross[t].Row(agent*m+p), u.root.Row(n+p)
		copy(row, cross[agent*n:][:n])
		for other := range m {
			row[n+other] = kernel.Dot(cross, r.Gain[t].Row(agent*m+other))
		}
	}
	// The input is a function of the state, and some states have no noise. A
	// little width in every direction gives each its slope.
	for i := range n + m {
		u.root.Add(i, i, 1e-6*u.root.At(i, i)+1e-10)
	}
	u.root.Factor()
}

func (u *unscented) sendPoints(t, agent int) {
	n, m := u.problem.Model.Size()
	for k := range u.images.Rows {
		copy(u.point, u.current.X.Row(t)[agent*n:][:n])
		copy(u.point[n:], u.current.U.Row(t)[agent*m:])
		if k > 0 {
			column, side := (k-1)/2, float64(2*(k%2)-1)
			for i := column; i < n+m; i++ {
				u.point[i] += side * sigmaSpread * u.root.At(i, column)
			}
		}
		u.problem.Model.Step(u.images.Row(k), u.point[:n], u.point[n:])
	}
}

// regress turns the images into Jacobians, a shift of the mean, and noise.
func (u *unscented) regress(t, agent int) {
	n, m := u.problem.Model.Size()
	l, first, centre := &u.links[t+1], agent*n, u.images.Row(0)
	for i := range n {
		for k := n + m - 1; k >= 0; k-- { // back-substitution through the factor
			slope := (u.images.At(2*k+1, i) - u.images.At(2*k+2, i)) / (2 * sigmaSpread)
			for j := k + 1; j < n+m; j++ {
				slope -= u.slope[j] * u.root.At(j, k)
			}
			u.slope[k] = slope / u.root.At(k, k)
		}
		copy(u.path.a[t].Row(first+i), u.slope[:n])
		copy(u.path.b[t].Row(first+i), u.slope[n:])
	}
	bend := u.slope[:n]
	for k := range n + m {
		for i := range bend {
			bend[i] = (u.images.At(2*k+1, i) + u.images.At(2*k+2, i) - 2*centre[i]) / (2 * sigmaSpread * sigmaSpread)
		}
		kernel.AddScaled(l.gap[first:][:n], 1, bend)
		for i, v := range bend { // the square of a standard Gaussian has the variance 2
			kernel.AddScaled(l.noise.Row(first + i)[first:][:n], 2*v, bend)
		}
	}
}
