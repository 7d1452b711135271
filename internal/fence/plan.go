package fence

import (
	"math"
	"strings"

	"flightctl/gains"
	"flightctl/internal/document"
	"flightctl/internal/geo"
)

func (f *Fence) readPlan(root document.Value) {
	f.readHome(root.Get("mission").Get("plannedHomePosition"))
	fence := root.Get("geoFence")
	switch fileType := root.Get("fileType"); strings.ToLower(fileType.Text("plan")) {
	case "plan":
	case "geofence": // the separate .fence file of early releases
		fence = root
	default:
		fileType.Failf("a file of type %.40q holds no fence: save the whole plan from QGroundControl", fileType.Text(""))
	}

	// The keys tell the versions apart, so that a wrong number hides no shape.
	if version := fence.Get("version"); version.Int(1, 1, math.MaxInt32) > 2 {
		version.Failf("fence version %s is not supported: versions 1 and 2 are", version.Text(""))
	}
	if boundary := fence.Get("polygon"); boundary.Present() && (!boundary.IsList() || boundary.Len() > 0) {
		f.addPolygon(boundary, true, planPlace)
	}
	for _, item := range fence.Get("circles").List(MaxShapes) {
		circle := item.Require("circle")
		f.add(shape{
			source: item,
			places: []place{planPlace(circle.Require("center"))},
			radius: readRadius(circle.Require("radius")),
			keepIn: isInclusion(item),
		})
	}
	for _, item := range fence.Get("polygons").List(MaxShapes) {
		f.addPolygon(item.Require("polygon"), isInclusion(item), planPlace)
	}

	switch {
	case len(f.shapes) > 0:
	case f.Home == nil:
		fence.Failf("the plan has no fence (no polygon and no circle) and no home position: " +
			"draw the fence in QGroundControl's Plan view, and save the plan again")
	default:
		fence.Failf("the plan has no fence (no polygon and no circle): draw one in QGroundControl's Plan view, or "+
			"replace the scenario's fence by `origin: {latitude_deg: %.10g, longitude_deg: %.10g}`",
			f.Home.LatitudeDeg, f.Home.LongitudeDeg)
	}
}

func (f *Fence) readHome(home document.Value) {
	if home.IsMap() { // a version 1 mission keeps it as a waypoint
		home = home.Get("coordinate")
	}
	// A plan whose home was never set has nulls or zeros for it.
	if !home.Present() || home.IsList() && !home.Item(0).Present() {
		return
	}
	if p := planPlace(home); p.latitudeDeg != 0 || p.longitudeDeg != 0 {
		f.Home = &gains.Origin{LatitudeDeg: p.latitudeDeg, LongitudeDeg: p.longitudeDeg}
	}
}

func isInclusion(item document.Value) bool {
	// Some builds raise the version for shapes that mean something else.
	if version := item.Get("version"); version.Float(1) != 1 {
		version.Failf("a fence shape of version %s is not supported: version 1 is", version.Text(""))
	}
	return item.Require("inclusion").Bool(false)
}

func readRadius(radius document.Value) float64 {
	metres := radius.Positive(1)
	if metres > geo.MaxRange {
		radius.Failf("a radius of %g m is past the limit of %g km", metres, geo.MaxRange/1000)
	}
	return metres
}

func planPlace(v document.Value) place {
	v.Tuple("latitude, longitude and perhaps altitude", 2, 3)
	return newPlace(v, v.Item(0).Float(0), v.Item(1).Float(0), "latitude first")
}
