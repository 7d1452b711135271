package scenario

import (
	"slices"

	"flightctl/gains"
	"flightctl/internal/geo"
)

// MoveOrigin restates the site, the starts and the goals about another origin,
// so that a world can be laid over a table that was made before its home moved.
// It does nothing unless both origins are known, and changes no shared list.
func (s *Scenario) MoveOrigin(origin *gains.Origin) {
	if origin == nil || s.Site.Origin == nil || *origin == *s.Site.Origin {
		return
	}
	from, to := geo.NewPlane(*s.Site.Origin), geo.NewPlane(*origin)
	move := func(p []float64) {
		moved := to.ToLocal(from.ToGlobal(gains.Point(p)))
		copy(p, moved[:])
	}
	s.Site = gains.Site{Circles: slices.Clone(s.Site.Circles), Polygons: slices.Clone(s.Site.Polygons), Origin: origin}
	for i := range s.Site.Circles {
		move(s.Site.Circles[i].Center[:])
	}
	for i := range s.Site.Polygons {
		vertices := slices.Clone(s.Site.Polygons[i].Vertices)
		for j := range vertices {
			move(vertices[j][:])
		}
		s.Site.Polygons[i].Vertices = vertices
	}
	s.Agents = slices.Clone(s.Agents)
	for i, a := range s.Agents {
		s.Agents[i] = Agent{slices.Clone(a.Start), slices.Clone(a.Goal)}
		move(s.Agents[i].Start)
		move(s.Agents[i].Goal)
	}
}
