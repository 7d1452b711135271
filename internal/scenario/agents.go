package scenario

import (
	"math"
	"slices"
	"strings"

	"flightctl/gains"
	"flightctl/internal/document"
)

// agentValues lists the maps that hold a start and a goal.
func (l *loader) agentValues() []document.Value {
	team := l.root.Get("agents")
	if !team.Present() {
		return []document.Value{l.root}
	}
	refuse(l.root, "cannot stand beside agents: give each agent its own", "start", "goal")
	agents := team.List(MaxAgents)
	for _, agent := range agents {
		agent.Keys("start", "goal")
	}
	return agents
}

func (l *loader) readAgents() {
	for i, v := range l.agentValues() {
		start, goal := v.Require("start"), v.Require("goal")
		l.sources[endKey(i, "start")], l.sources[endKey(i, "goal")] = start, goal
		agent := Agent{Start: l.readState(start, nil)}
		agent.Goal = l.readState(goal, agent.Start)
		if start.IsList() && goal.IsList() {
			refuseTripInDegrees(start, gains.Point(agent.Start), gains.Point(agent.Goal))
		}
		if l.turnsFreely() {
			agent.Goal[2] = shortWayRound(agent.Start, agent.Goal, goal.IsMap())
		}
		l.Agents = append(l.Agents, agent)
	}
}

func (l *loader) turnsFreely() bool {
	limits := l.root.Get("limits")
	return l.Vehicle.Kind == gains.Unicycle && !limits.Get("heading").Present() && !limits.Get("heading_deg").Present()
}

// shortWayRound is a unicycle's goal heading as the cost should count it. From 3.1
// to -3.1 is a small turn, and the plain difference would buy a pirouette. A
// heading is kept as written if it lies past pi, which says how far round to go,
// or if facing the goal on the way leads round to it.
func shortWayRound(start, goal []float64, inDegrees bool) float64 {
	const halfTurn = math.Pi + 0.02 // 3.15 is a rounded pi
	from, to := start[2], goal[2]
	if math.Abs(to-from) <= halfTurn || !inDegrees && max(math.Abs(from), math.Abs(to)) > halfTurn {
		return to
	}
	onTheWay := from
	if east, north := goal[0]-start[0], goal[1]-start[1]; east != 0 || north != 0 {
		onTheWay += math.Remainder(math.Atan2(north, east)-from, 2*math.Pi)
	}
	if math.Abs(to-onTheWay) <= halfTurn {
		return to
	}
	return from + math.Remainder(to-from, 2*math.Pi)
}

// readState reads a start, or a goal if the start is given.
func (l *loader) readState(v document.Value, start []float64) []float64 {
	var given []float64
	switch names := l.Vehicle.StateNames(); {
	case v.IsMap():
		given = l.readGeographicState(v)
	case l.hasAutopilot():
		given = v.Floats("east, north and up", 3)
	case l.Vehicle.Kind == gains.Unicycle:
		given = v.Floats("x, y and heading", 3)
	default:
		given = v.Floats(strings.Join(names, ", ")+"; or the position alone", len(names), 3)
	}
	if !v.IsMap() {
		l.refuseDegrees(v, gains.Point(given))
	}
	state := make([]float64, l.endWidth())
	if l.isPaperQuadcopter() && start != nil {
		copy(state[9:], start[9:]) // no input can change the wind
	}
	copy(state, given)
	for i, name := range l.Vehicle.StateNames()[:len(given)] {
		if isAngle(name) && v.IsList() && math.Abs(given[i]) > 2*math.Pi+0.02 {
			v.Item(i).Failf("a %s of %g is more than a turn, so it seems to be in degrees: give it in radians, as %.4g",
				name, given[i], given[i]*radiansPerDegree)
		}
	}
	return state
}

func (l *loader) readGeographicState(v document.Value) []float64 {
	p := l.readGeographic(v.Keys(l.geographicKeys()...))
	if l.Vehicle.Kind == gains.Unicycle {
		return []float64{p[0], p[1], v.Require("heading_deg").Between(0, -360, 360) * radiansPerDegree}
	}
	return []float64{p[0], p[1], v.Require("height").Float(0)}
}

// agentIndex reads an agent's number, which counts from 1 in the file.
func (l *loader) agentIndex(v document.Value) int {
	number := v.Int(1, math.MinInt32, math.MaxInt32)
	if number < 1 || number > len(l.Agents) {
		v.Failf("there is no agent %d: agents are numbered from 1 to %d", number, len(l.Agents))
		return 0
	}
	return number - 1
}

func (l *loader) readFormation() {
	v := l.root.Get("formation").Keys("edges")
	for _, item := range v.Get("edges").List(maxEdges) {
		item.Tuple("two agents", 2)
		edge := [2]int{l.agentIndex(item.Item(0)), l.agentIndex(item.Item(1))}
		if edge[0] == edge[1] {
			item.Failf("an edge joins agent %d to itself", edge[0]+1)
		}
		l.Edges = append(l.Edges, edge)
	}
}

func (l *loader) readStructure(v document.Value) {
	if !v.IsMap() && v.Choice("centralized", "centralized", "decentralized") == "centralized" {
		return
	}
	sees := make([][]int, len(l.Agents))
	if v.IsMap() {
		for _, entry := range v.Entries() {
			agent := l.agentIndex(entry.Key)
			if sees[agent] != nil {
				entry.Key.Failf("duplicate key: agent %d is listed twice", agent+1)
			}
			sees[agent] = []int{}
			for _, other := range entry.Value.List(MaxAgents) {
				sees[agent] = append(sees[agent], l.agentIndex(other))
			}
		}
	}
	for agent, seen := range sees {
		slices.Sort(seen)
		seen = slices.DeleteFunc(slices.Compact(seen), func(other int) bool { return other == agent })
		sees[agent] = append([]int{}, seen...)
	}
	if len(l.Agents) > 1 {
		l.Policy.Sees = sees
	}
}
