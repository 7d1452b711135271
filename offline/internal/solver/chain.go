package solver

import "flightctl/internal/kernel"

// chain is the paper's graphical model, linearized about a path: the start, the
// dynamics with their noise, the policy as a prior on each input, and the cost
// as an observation. Eliminating it backward and substituting forward gives its
// exact marginals in time linear in T, and inverts no covariance.
type chain struct {
	*em
	path  *Trajectory // its covariances are the closed loop's, for the barriers
	links []link      // T+1: link t leads into state t, so the first is the start

	inputShift *kernel.Matrix  // T x m: the posterior's input on the path, less the path's
	inputCov   []kernel.Matrix // T of m x m: the input's covariance, given the state
	offset     *kernel.Matrix  // (T+1) x n: the posterior's mean, less the path
	cov        []kernel.Matrix // T+1 of n x n

	cross, prior *kernel.Matrix // m x n and n x n
	stateRow     *kernel.Matrix
	marginal     *kernel.Matrix // the state and the input of one marginal
}

// link says where the noise takes a predicted state m, both about the path:
//
//	x ~ N(m + noise (lean - stiffness m), keep noise)
//
// So lean - stiffness m is the noise's posterior mean over its covariance.
type link struct {
	gap       []float64 // where the dynamics take the path's last step, less the path
	noise     *kernel.Matrix
	keep      *kernel.Matrix // I - noise stiffness
	stiffness *kernel.Matrix
	lean      []float64
}

func newChain(e *em) *chain {
	p := e.problem
	n, m := p.Size()
	e.optimistic = true
	c := &chain{
		em: e, path: newPath(p), links: make([]link, p.Steps+1),
		inputShift: kernel.New(p.Steps, m), inputCov: kernel.Series(p.Steps, m, m),
		offset: kernel.New(p.Steps+1, n), cov: kernel.Series(p.Steps+1, n, n),
		cross: kernel.New(m, n), prior: kernel.New(n, n), stateRow: kernel.New(1, n), marginal: kernel.New(2, max(n, m)),
	}
	gaps, leans, noise := kernel.New(p.Steps+1, n), kernel.New(p.Steps+1, n), kernel.Diagonal(p.Noise)
	keeps, stiffnesses := kernel.Series(p.Steps+1, n, n), kernel.Series(p.Steps+1, n, n)
	for t := range c.links {
		c.links[t] = link{gaps.Row(t), noise, &keeps[t], &stiffnesses[t], leans.Row(t)}
	}
	c.links[0].noise = p.StartCov
	return c
}

// follow puts the path on the current closed loop.
func (c *chain) follow() {
	r := c.current
	c.path.X.Copy(r.X)
	c.path.U.Copy(r.U)
	c.path.feedback, c.path.Cov, c.path.cross, c.path.spread = r.feedback, r.Cov, r.cross, true
	for t := range r.a {
		c.path.a[t].Copy(&r.a[t].Matrix)
		c.path.b[t].Copy(&r.b[t].Matrix)
	}
	for t := range c.links {
		clear(c.links[t].gap)
	}
}

// surprise is how far the input u lies from what the current policy does at x.
func (c *chain) surprise(t, p int, x, u []float64) float64 {
	gain := c.current.Gain[t].Row(p)
	return u[p] - c.current.U.At(t, p) - kernel.Dot(gain, x) + kernel.Dot(gain, c.current.X.Row(t))
}

// eliminate is the backward pass. Its value is the negative log of the message
// from the future, over alpha / 2.
func (c *chain) eliminate() bool {
	c.Passes++
	c.startBackward(c.path)
	for t := c.problem.Steps - 1; t >= 0; t-- {
		if !c.eliminateNoise(&c.links[t+1]) {
			return false
		}
		c.expand(c.q, c.path, t)
		c.addPolicyPrior(t)
		shift, gain := c.inputShift.Slice(t, 1), c.posterior[t].gain
		c.inverse.Copy(c.q.UU)
		if !c.minimize(&shift, gain, c.q.U, c.q.UX) {
			return false
		}
		for i, v := range c.inverse.Data {
			c.inputCov[t].Data[i] = -2 / c.alpha * v
		}
		c.backUp(c.q, gain, &shift)
	}
	return c.eliminateNoise(&c.links[0])
}

// eliminateNoise moves the value from after a link's noise to before it.
func (c *chain) eliminateNoise(l *link) bool {
	v, system, half := &c.value, c.square[0], c.alpha/2
	system.Mul(l.noise, v.curvature)
	for i := range system.Data {
		system.Data[i] *= half
	}
	for i := range system.Rows {
		system.Add(i, i, 1)
	}
	if !l.keep.Invert(system) {
		return false
	}
	system.Mul(v.curvature, l.keep)
	system.Symmetrize()
	v.curvature.Copy(system)
	c.stateRow.Mul(v.slope, l.keep)
	for i, slope := range c.stateRow.Row(0) {
		l.lean[i] = -half * slope
		v.slope.Data[i] = slope + kernel.Dot(l.gap, system.Row(i))
	}
	for i, curvature := range system.Data {
		l.stiffness.Data[i] = half * curvature
	}
	return true
}

func (c *chain) addPolicyPrior(t int) {
	q, gain, pull := c.q, &c.current.Gain[t], c.cross
	pull.Zero()
	for p := range gain.Rows {
		damping, surprise := c.damping(t, p), c.surprise(t, p, c.path.X.Row(t), c.path.U.Row(t))
		kernel.AddScaled(pull.Row(p), damping, gain.Row(p))
		q.UU.Add(p, p, damping)
		q.U.Data[p] += damping * surprise
		kernel.AddScaled(q.X.Row(0), -surprise, pull.Row(p))
	}
	kernel.AddScaled(q.UX.Data, -1, pull.Data)
	q.XX.AddMulT(gain, pull)
}

// substitute is the forward pass. It fills the posterior, and returns its expected cost.
func (c *chain) substitute() (expectedCost float64) {
	steps, path := c.problem.Steps, c.path
	predicted, input := c.stateRow.Row(0), c.inputRow.Row(0)
	copy(predicted, c.links[0].gap)
	c.prior.Zero()
	c.luck = 0
	for t := 0; ; t++ {
		c.addNoise(t, predicted)
		offset, stage := c.offset.Row(t), path.stage(&c.stage, t)
		x := c.marginal.Row(0)[:len(offset)]
		copy(x, stage.X)
		kernel.AddScaled(x, 1, offset)
		stage.X, stage.Cov, stage.Next = x, &c.cov[t], nil
		if t == steps {
			return expectedCost + c.cost.Cost(stage)
		}

		q, u := &c.posterior[t], c.marginal.Row(1)[:len(input)]
		q.cov = &c.cov[t]
		for i := range q.offset {
			q.offset[i] = x[i] - c.current.X.At(t, i)
		}
		for p := range input {
			input[p] = c.inputShift.At(t, p) + kernel.Dot(offset, q.gain.Row(p))
			u[p] = path.U.At(t, p) + input[p]
			q.shift.Data[p] = u[p] - c.current.U.At(t, p) - kernel.Dot(q.offset, q.gain.Row(p))
			q.variance[p] = c.inputCov[t].At(p, p)
			expectedCost += c.problem.Cost.Input[p] * q.variance[p]
		}

		a, b := &path.a[t], &path.b[t]
		copy(predicted, c.links[t+1].gap)
		a.AddTimesVector(predicted, offset)
		b.AddTimesVector(predicted, input)
		c.transform(c.prior, q.cov, c.cross, q.gain, a, b)
		b.Times(c.tall, &c.inputCov[t], false)
		c.wide.Transpose(c.tall)
		b.Times(c.prior, c.wide, true)

		stage.U, stage.Gain, stage.Cross = u, q.gain, c.cross
		expectedCost += c.cost.Cost(stage)
	}
}

// addNoise takes the predicted mean, and the covariance in c.prior, through link t.
func (c *chain) addNoise(t int, predicted []float64) {
	l, offset := &c.links[t], c.offset.Row(t)
	for i := range offset {
		offset[i] = kernel.Dot(predicted, l.keep.Row(i)) + kernel.Dot(l.lean, l.noise.Row(i))
		c.luck += (offset[i] - predicted[i]) * (l.lean[i] - kernel.Dot(predicted, l.stiffness.Row(i)))
	}
	c.square[0].Transpose(l.keep)
	c.square[1].Copy(l.noise)
	c.square[1].AddMul(c.prior, c.square[0])
	c.cov[t].Mul(l.keep, c.square[1])
	c.cov[t].Symmetrize()
}
