package offline

import (
	"context"
	"slices"

	"flightctl/offline/internal/plan"
)

// surviveGrowth stiffens an obstacle-aware policy until it works with every
// radius two deviations larger. The linear model sidesteps late and violently,
// as that is cheap to it; charging for angles makes it early and gentle.
func (s *synthesis) surviveGrowth(ctx context.Context) error {
	if !s.task.Growth || !s.hardens() || len(s.task.Problem.Angles) == 0 {
		return nil
	}
	const runs, attempts = 200, 6
	grown := *s.task.Scenario
	growth := 2 * grown.Policy.RadiusStd
	grown.Site.Circles = slices.Clone(grown.Site.Circles)
	for i, c := range grown.Site.Circles {
		if !c.KeepIn {
			grown.Site.Circles[i].Radius += growth
		}
	}
	world := plan.World(&grown, s.task.Extension)
	world.ShareReference(s.world)

	best, fewest := s.keep(), runs+1
	for attempt := 1; ; attempt++ {
		usual, err := s.sample(ctx, s.world, runs)
		if err != nil {
			return err
		}
		r, err := s.sample(ctx, world, runs)
		if err != nil {
			return err
		}
		// An order of magnitude more stiffness is worth it only for a clear gain.
		if failures := r.Collisions + r.FreeRunaways; failures <= 2*usual.Collisions+runs/100 {
			return nil
		} else if failures < fewest-runs/10 || attempt == 1 {
			best, fewest = s.keep(), failures
		}
		if attempt == attempts {
			s.warn("the table does not follow radii that grow by %.3g m, which is twice policy.radius_std", growth)
			return s.restore(best)
		}
		tuning := s.tuning
		s.stiffen(&tuning, 10)
		if err := s.descend(ctx, tuning, s.tolerance); err != nil {
			return err
		}
	}
}
