package fence

import (
	"strings"

	"flightctl/gains"
	"flightctl/internal/document"
)

// properties is what a feature says of its geometry.
type properties struct {
	keepIn bool
	home   bool
	radius document.Value
}

func (f *Fence) readGeoJSON(root document.Value) {
	if crs := root.Get("crs").Get("properties").Get("name"); crs.Present() {
		if name := strings.ToUpper(crs.Text("")); !strings.HasSuffix(name, "CRS84") && !strings.HasSuffix(name, ":4326") {
			crs.Failf("the coordinates are in %.60q: export them as WGS 84 longitude and latitude (EPSG:4326)", crs.Text(""))
		}
	}
	// A bare geometry has no properties, so these come out as the defaults.
	f.readObject(root, readProperties(root.Get("properties")))
	if len(f.shapes) == 0 {
		root.Failf("the file has no fence: it needs a Polygon, or a Point with a \"radius\" property")
	}
}

func readProperties(v document.Value) properties {
	keepIn, inclusion := v.Get("keep_in"), v.Get("inclusion")
	p := properties{keepIn: keepIn.Bool(inclusion.Bool(false)), home: v.Get("home").Bool(false), radius: v.Get("radius")}
	if inclusion.Present() && inclusion.Bool(false) != p.keepIn {
		inclusion.Failf("inclusion and keep_in mean the same, and disagree here: keep one of them")
	}
	return p
}

func (f *Fence) readObject(v document.Value, p properties) {
	kind := v.Require("type").Choice("", "FeatureCollection", "Feature", "GeometryCollection",
		"Point", "MultiPoint", "Polygon", "MultiPolygon", "LineString", "MultiLineString")
	switch kind {
	case "FeatureCollection":
		for _, feature := range v.Require("features").List(MaxShapes + 1) {
			f.readObject(feature, p)
		}
	case "Feature":
		if geometry := v.Get("geometry"); geometry.Present() {
			f.readObject(geometry, readProperties(v.Get("properties")))
		}
	case "GeometryCollection":
		for _, geometry := range parts(v.Require("geometries"), p) {
			f.readObject(geometry, p)
		}
	case "Point":
		f.readPoint(v.Require("coordinates"), p)
	case "MultiPoint":
		for _, point := range parts(v.Require("coordinates"), p) {
			f.readPoint(point, p)
		}
	case "Polygon":
		f.readPolygon(v.Require("coordinates"), p)
	case "MultiPolygon":
		for _, polygon := range parts(v.Require("coordinates"), p) {
			f.readPolygon(polygon, p)
		}
	case "LineString", "MultiLineString":
		v.Failf("a %s encloses nothing: draw it as a Polygon, or remove it", kind)
	}
}

func parts(v document.Value, p properties) []document.Value {
	if p.keepIn && v.Len() > 1 {
		v.Failf("a keep-in area has %d parts, and a vehicle stays inside every keep-in shape: keep one part", v.Len())
	}
	return v.List(MaxShapes)
}

func (f *Fence) readPoint(v document.Value, p properties) {
	center := geoJSONPlace(v)
	if p.home {
		if f.Home != nil {
			v.Failf("a second point is marked as home: keep one")
		}
		f.Home = &gains.Origin{LatitudeDeg: center.latitudeDeg, LongitudeDeg: center.longitudeDeg}
	}
	if p.radius.Present() {
		f.add(shape{source: v, places: []place{center}, radius: readRadius(p.radius), keepIn: p.keepIn})
	} else if !p.home {
		v.Failf("a Point needs a \"radius\" property in metres, or \"home\": true if it is the take-off point")
	}
}

func (f *Fence) readPolygon(v document.Value, p properties) {
	rings := v.List(MaxShapes)
	if len(rings) == 0 {
		v.Failf("a Polygon has no outline")
		return
	}
	f.addPolygon(rings[0], p.keepIn, geoJSONPlace)
	// A hole in a boundary is an obstacle. One in an obstacle cannot be reached.
	if p.keepIn {
		for _, hole := range rings[1:] {
			f.addPolygon(hole, false, geoJSONPlace)
		}
	}
}

func geoJSONPlace(v document.Value) place {
	v.Tuple("longitude, latitude and perhaps altitude", 2, 3)
	return newPlace(v, v.Item(1).Float(0), v.Item(0).Float(0), "longitude first")
}
