package study

import (
	"fmt"
	"math"
	"slices"

	"flightctl/internal/figure"
	"flightctl/offline"
)

func (l *lab) smoothers() error {
	for _, world := range [][2]string{{"unicycle-free", "no obstacles"}, {"unicycle-obstacles", "obstacles"}} {
		for _, method := range []string{"piic", "upiic", "fgpiic", "ilqg"} {
			if err := l.add(variant{example: world[0]}, method, world[1], method); err != nil {
				return err
			}
		}
		for _, method := range []string{"upiic", "fgpiic"} {
			printed := variant{example: world[0], extra: "solver: {free_alpha: true}\n"}
			if err := l.add(printed, method, world[1], method+" as printed"); err != nil {
				return err
			}
		}
	}
	for _, method := range []string{"piic", "upiic", "fgpiic", "ilqg"} {
		l.Panels = append(l.Panels, l.row("obstacles", method).drawMap(method))
	}
	l.Panels = append(l.Panels, l.costBars(), l.collisionBars())
	return nil
}

func (l *lab) gamma() error {
	for _, gamma := range []string{"1", "2", "5", "10"} {
		for _, method := range []string{"piic", "ilqg"} {
			v := variant{example: "unicycle-obstacles", settings: map[string]string{"gamma": gamma}}
			if err := l.add(v, method, "gamma "+gamma, method); err != nil {
				return err
			}
		}
	}
	l.Panels = []figure.Panel{
		l.row("gamma 1", "piic").drawMap("piic, gamma 1"), l.row("gamma 10", "piic").drawMap("piic, gamma 10"),
		l.costBars(), l.collisionBars(),
	}
	return nil
}

func (l *lab) formation() error {
	for _, structure := range [][2]string{
		{"centralized", "centralized"},
		{"3-agent", "{1: [2, 4], 2: [1, 3], 3: [2, 4], 4: [1, 3]}"},
		{"2-agent", "{1: [3], 2: [4], 3: [1], 4: [2]}"},
		{"decentralized", "decentralized"},
	} {
		v := variant{example: "formation", settings: map[string]string{"structure": structure[1]}}
		if err := l.add(v, "piic", structure[0], "piic"); err != nil {
			return err
		}
	}
	l.Panels = []figure.Panel{l.row("3-agent", "piic").drawMap("each sees its two neighbours"), l.costBars()}
	return nil
}

// The radii of the paper's quadcopter, the growth that the maps show, and how
// far the search for the largest growth goes, in metres.
const (
	paperRadius   = 1.5
	shownGrowth   = 0.5
	largestGrowth = 2.56
)

func growthCase(growth float64) string { return fmt.Sprintf("+%g m", growth) }

func (l *lab) basis() error {
	l.Survived = map[string]float64{}
	for _, basis := range []string{"linear", "obstacle-aware"} {
		solved, err := l.solve(variant{example: "quadcopter-paper", settings: map[string]string{"basis": basis}}, "piic")
		if err != nil {
			return fmt.Errorf("the %s basis: %w", basis, err)
		}
		for _, growth := range []float64{0, 0.2, shownGrowth, 1} {
			row, err := l.sampleGrown(solved, basis, growth)
			if err != nil {
				return err
			}
			l.Rows = append(l.Rows, row)
		}
		if l.Survived[basis], err = l.survivedGrowth(solved, basis); err != nil {
			return err
		}
		l.Panels = append(l.Panels, l.row(growthCase(shownGrowth), basis).drawMap(fmt.Sprintf("%s basis, radii grown by %g m", basis, shownGrowth)))
	}
	l.Panels = append(l.Panels, l.costBars(), l.collisionBars())
	return nil
}

func (l *lab) sampleGrown(solved *offline.Result, basis string, growth float64) (Row, error) {
	world, err := variant{example: "quadcopter-paper", settings: map[string]string{"radius": fmt.Sprint(paperRadius + growth)}}.scenario()
	if err != nil {
		return Row{}, err
	}
	row, err := l.sample(solved, world, growthCase(growth), basis)
	site := solved.Table.Site
	site.Circles = slices.Clone(site.Circles)
	for i := range site.Circles {
		site.Circles[i].Radius += growth
	}
	row.site = &site
	return row, err
}

// survivedGrowth finds, to a centimetre, the growth at which over 1% of the runs begin to collide.
func (l *lab) survivedGrowth(solved *offline.Result, basis string) (float64, error) {
	survived := 0.0
	for step := largestGrowth / 2; step > 0.009; step /= 2 {
		growth := math.Round(100*(survived+step)) / 100
		row, err := l.sampleGrown(solved, basis, growth)
		if err != nil {
			return 0, err
		}
		if row.CollisionRate <= 0.01 {
			survived = growth
		}
	}
	return survived, nil
}
