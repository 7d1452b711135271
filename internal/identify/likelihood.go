package identify

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// prior is what is believed of a parameter before the flight. A std of 0 fixes it.
type prior struct{ mean, std float64 }

// problem is a model that predicts each of a series of measurements, with a
// variance, from those before it.
type problem struct {
	priors  []prior
	count   int // of measurements
	block   int // how many in a row may have related errors
	predict func(parameters, misses, variances []float64)
}

// fit is the most probable parameters of a problem.
type fit struct {
	parameters        []float64
	misses, variances []float64
	cost              float64 // the negative logarithm of the posterior, less a constant

	// plain is the parameters' covariance if the model is right. Robust comes
	// from how blocks of the data disagree, and so holds when it is not.
	plain, robust *mat.Dense
}

func (p *problem) evaluate(parameters []float64) *fit {
	f := &fit{parameters: parameters, misses: make([]float64, p.count), variances: make([]float64, p.count)}
	p.predict(parameters, f.misses, f.variances)
	for i, miss := range f.misses {
		f.cost += (miss*miss/f.variances[i] + math.Log(f.variances[i])) / 2
	}
	for j, belief := range p.priors {
		if belief.std > 0 {
			surprise := (parameters[j] - belief.mean) / belief.std
			f.cost += surprise * surprise / 2
		}
	}
	if math.IsNaN(f.cost) || math.IsInf(f.cost, 0) {
		f.cost = math.Inf(1)
	}
	return f
}

// means is the parameters that the priors expect.
func (p *problem) means() []float64 {
	parameters := make([]float64, len(p.priors))
	for j, belief := range p.priors {
		parameters[j] = belief.mean
	}
	return parameters
}

// solve is Fisher's scoring with a line search. It returns nil if the numbers break down.
func (p *problem) solve(start []float64) *fit {
	const maxIterations, enough = 60, 0.002
	best := p.evaluate(start)
	for iteration := 0; ; iteration++ {
		step, ok := p.score(best)
		if !ok {
			return nil
		}
		next := p.search(best, step)
		if iteration == maxIterations || best.cost-next.cost < enough {
			return best
		}
		best = next
	}
}

// search halves a step, which is in units of the priors, while that helps.
func (p *problem) search(from *fit, step []float64) *fit {
	best := from
	for scale := min(1, 1/floats.Norm(step, math.Inf(1))); scale > 1e-4; scale /= 2 {
		parameters := slices.Clone(from.parameters)
		for j := range parameters {
			parameters[j] += scale * step[j] * p.priors[j].std
		}
		if trial := p.evaluate(parameters); trial.cost < best.cost {
			best = trial
		} else if best != from {
			break
		}
	}
	return best
}

const difference = 1e-5 // the step of a finite difference, in units of a prior

// score gives the step from f toward the optimum, and sets f's covariances.
func (p *problem) score(f *fit) (step []float64, ok bool) {
	n, blocks := len(p.priors), (p.count+p.block-1)/p.block
	// A measurement informs through its mean and through its variance: two rows each.
	slopes, blockGradients := mat.NewDense(2*p.count, n, nil), mat.NewDense(blocks, n, nil)
	downhill, scale := mat.NewVecDense(n, nil), mat.NewDiagDense(n, nil)
	for j, belief := range p.priors {
		if scale.SetDiag(j, belief.std); belief.std == 0 {
			continue
		}
		parameters := slices.Clone(f.parameters)
		parameters[j] += difference * belief.std
		moved, sum := p.evaluate(parameters), (f.parameters[j]-belief.mean)/belief.std
		for i, variance := range f.variances {
			miss := f.misses[i] / math.Sqrt(variance)
			ofMiss := (moved.misses[i] - f.misses[i]) / difference / math.Sqrt(variance)
			ofVariance := (moved.variances[i] - variance) / difference / variance
			slopes.Set(2*i, j, ofMiss)
			slopes.Set(2*i+1, j, ofVariance/math.Sqrt2)
			gradient := miss*ofMiss + (1-miss*miss)*ofVariance/2
			blockGradients.Set(i/p.block, j, blockGradients.At(i/p.block, j)+gradient)
			sum += gradient
		}
		downhill.SetVec(j, -sum)
	}
	var inverse, half mat.Dense
	if math.IsInf(f.cost, 0) || math.IsNaN(0*mat.Sum(slopes)) || inverse.Inverse(gramWithPrior(slopes)) != nil {
		return nil, false
	}
	half.Mul(scale, &inverse)
	f.plain, f.robust = &mat.Dense{}, &mat.Dense{}
	f.plain.Mul(&half, scale)
	f.robust.Product(&half, gramWithPrior(blockGradients), half.T())
	step = make([]float64, n)
	mat.NewVecDense(n, step).MulVec(&inverse, downhill)
	return step, true
}

// gramWithPrior is I + a'a.
func gramWithPrior(a *mat.Dense) *mat.SymDense {
	var gram mat.SymDense
	gram.SymOuterK(1, a.T())
	for j := range gram.SymmetricDim() {
		gram.SetSym(j, j, gram.At(j, j)+1)
	}
	return &gram
}

// estimate gives a function of the parameters and its standard deviation.
func (f *fit) estimate(of func(parameters []float64) float64) (value, std float64) {
	value = of(f.parameters)
	gradient := mat.NewVecDense(len(f.parameters), nil)
	for j := range f.parameters {
		parameters := slices.Clone(f.parameters)
		parameters[j] += difference
		gradient.SetVec(j, (of(parameters)-value)/difference)
	}
	return value, math.Sqrt(max(0, mat.Inner(gradient, f.plain, gradient), mat.Inner(gradient, f.robust, gradient)))
}

func parameter(j int) func([]float64) float64 { return func(p []float64) float64 { return p[j] } }

func exponential(j int) func([]float64) float64 {
	return func(p []float64) float64 { return math.Exp(p[j]) }
}
