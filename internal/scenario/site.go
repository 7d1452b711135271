package scenario

import (
	"errors"
	"fmt"
	"math"

	"flightctl/gains"
	"flightctl/internal/document"
	"flightctl/internal/fence"
	"flightctl/internal/geo"
)

// labels names a site's shapes as the user knows them. A shape without one goes
// by its place in the site.
type labels struct{ circles, polygons []string }

func (n labels) circle(i int) string {
	if i < len(n.circles) {
		return n.circles[i]
	}
	return fmt.Sprintf("obstacle %d", i+1)
}

func (n labels) polygon(i int) string {
	if i < len(n.polygons) {
		return n.polygons[i]
	}
	return fmt.Sprintf("obstacle polygon %d", i+1)
}

func (l *loader) readSite() {
	source := l.root.Get("fence")
	var file *fence.Fence
	if path := source.Text(""); source.Present() && l.doc.Err() == nil {
		var err error
		if file, err = l.loadFence(path); err != nil {
			failInFence(source, err)
			return
		}
	}
	l.readOrigin(file)
	for i, v := range l.root.Get("obstacles").List(MaxObstacles) {
		l.readObstacle(v, fmt.Sprintf("obstacle %d", i+1))
	}
	if file == nil || l.doc.Err() != nil {
		return
	}
	if l.Site.Origin == nil {
		source.Failf("the fence has no home position, so the site has no origin: " +
			"add `origin: {latitude_deg: ..., longitude_deg: ...}` to the scenario")
		return
	}
	site, err := file.Site(*l.Site.Origin)
	if err != nil {
		failInFence(source, err)
	}
	for i, circle := range site.Circles {
		l.addCircle(circle, fenceLabel("circle", i, circle.KeepIn), source)
	}
	for i, polygon := range site.Polygons {
		l.addPolygon(polygon, fenceLabel("polygon", i, polygon.KeepIn), source)
	}
}

func fenceLabel(shape string, i int, keepIn bool) string {
	if keepIn {
		return fmt.Sprintf("%s %d of the fence file", shape, i+1)
	}
	return fmt.Sprintf("obstacle %s %d of the fence file", shape, i+1)
}

func failInFence(source document.Value, err error) {
	if _, placed := errors.AsType[*document.Error](err); placed {
		source.Failf("in the fence, %v", err)
	}
	source.Failf("%v", err)
}

// readOrigin takes the first of: the origin key, the fence's home, and the first
// start if that is a latitude and longitude.
func (l *loader) readOrigin(file *fence.Fence) {
	v := l.root.Get("origin")
	if v.IsList() {
		v.Failf("a list leaves the order in doubt: write `origin: {latitude_deg: ..., longitude_deg: ...}`")
	}
	v.Keys("latitude_deg", "longitude_deg")
	switch agents := l.agentValues(); {
	case v.Present():
	case file != nil && file.Home != nil:
		l.Site.Origin = file.Home
		return
	case len(agents) > 0 && agents[0].Get("start").IsMap():
		v = agents[0].Get("start")
		if !v.Get("latitude_deg").Present() || !v.Get("longitude_deg").Present() {
			v.Keys(l.geographicKeys()...)
		}
	default:
		return
	}
	origin := gains.Origin{LatitudeDeg: v.Require("latitude_deg").Float(0), LongitudeDeg: v.Require("longitude_deg").Float(0)}
	if err := geo.Check(origin.LatitudeDeg, origin.LongitudeDeg); err != nil {
		v.Failf("%v", err)
	}
	l.Site.Origin = &origin
}

// geographicKeys are those of a start or a goal that is given by latitude and longitude.
func (l *loader) geographicKeys() []string {
	if l.Vehicle.Kind == gains.Unicycle {
		return []string{"latitude_deg", "longitude_deg", "heading_deg"}
	}
	return []string{"latitude_deg", "longitude_deg", "height"}
}

func (l *loader) readGeographic(v document.Value) gains.Point {
	latitude, longitude := v.Require("latitude_deg").Float(0), v.Require("longitude_deg").Float(0)
	if l.Site.Origin == nil {
		v.Failf("%s is a latitude and longitude, but the site has no origin: "+
			"add `origin: {latitude_deg: ..., longitude_deg: ...}`", v.Name())
		return gains.Point{}
	}
	plane := geo.NewPlane(*l.Site.Origin)
	point, err := plane.Place(latitude, longitude)
	if err != nil {
		v.Failf("%s: %v", v.Name(), err)
	}
	return point
}

// refuseDegrees catches a latitude and longitude that were written where metres belong.
func (l *loader) refuseDegrees(v document.Value, p gains.Point) {
	o := l.Site.Origin
	// Metres that happen to match are round, and are likely only near 0, 0.
	if o == nil || math.Hypot(o.LatitudeDeg, o.LongitudeDeg) < 2 || isRound(p[0]) && isRound(p[1]) {
		return
	}
	const near = 0.1 // degrees
	if math.Hypot(p[0]-o.LatitudeDeg, p[1]-o.LongitudeDeg) < near || math.Hypot(p[1]-o.LatitudeDeg, p[0]-o.LongitudeDeg) < near {
		failInDegrees(v)
	}
}

// refuseTripInDegrees catches the same slip with no origin to go by: a start and
// a goal that are far from zero, and differ only in their last decimals.
func refuseTripInDegrees(v document.Value, start, goal gains.Point) {
	apart := math.Hypot(goal[0]-start[0], goal[1]-start[1])
	round := isRound(start[0]) && isRound(start[1]) && isRound(goal[0]) && isRound(goal[1])
	onEarth := geo.Check(start[0], start[1]) == nil || geo.Check(start[1], start[0]) == nil
	if apart > 0 && apart < 0.02 && !round && onEarth && math.Hypot(start[0], start[1]) >= 2 {
		failInDegrees(v)
	}
}

func failInDegrees(v document.Value) {
	v.Failf("%s seems to be a latitude and longitude, but a list is in metres east and north: "+
		"write it as {latitude_deg: ..., longitude_deg: ...}", v.Name())
}

func isRound(x float64) bool { return math.Abs(100*x-math.Round(100*x)) < 1e-6 }

func (l *loader) readPoint(v document.Value) gains.Point {
	if v.IsMap() {
		return l.readGeographic(v.Keys("latitude_deg", "longitude_deg"))
	}
	p := gains.Point(v.Floats("east and north", 2))
	l.refuseDegrees(v, p)
	return p
}

func (l *loader) readObstacle(v document.Value, label string) {
	v.Keys("center", "radius", "polygon", "keep_in")
	keepIn := v.Get("keep_in").Bool(false)
	outline := v.Get("polygon")
	if !outline.Present() {
		center := l.readPoint(v.Require("center"))
		l.addCircle(gains.Circle{Center: center, Radius: v.Require("radius").Positive(1), KeepIn: keepIn}, label, v)
		return
	}
	refuse(v, "belongs to a circle, and this is a polygon: keep one of the two", "center", "radius")
	var vertices []gains.Point
	for _, vertex := range outline.List(fence.MaxPolygonVertices + 1) {
		vertices = append(vertices, l.readPoint(vertex))
	}
	l.addPolygon(gains.Polygon{Vertices: fence.WithoutRepeats(vertices), KeepIn: keepIn}, label, v)
}

func (l *loader) addCircle(circle gains.Circle, label string, source document.Value) {
	l.Site.Circles, l.labels.circles = append(l.Site.Circles, circle), append(l.labels.circles, label)
	l.sources[label] = source
}

func (l *loader) addPolygon(polygon gains.Polygon, label string, source document.Value) {
	l.Site.Polygons, l.labels.polygons = append(l.Site.Polygons, polygon), append(l.labels.polygons, label)
	l.sources[label] = source
}
